#include "sim/incident/flight.h"

#include <math.h>

#define HOUR_S 3600.0

double flight_current_a(const struct airframe *airframe, double height_m, double across_m_s,
                        double up_m_s)
{
    if (across_m_s == 0 && up_m_s == 0)
        return height_m > 0 ? airframe->hover_a : 0;
    double vertical_a =
        up_m_s < 0 ? airframe->descent_a_m_s / -up_m_s : airframe->climb_a_per_m_s * up_m_s;
    return airframe->move_a_per_m_s * across_m_s + vertical_a;
}

struct flight flight_plan(const struct airframe *airframe, double height_m, double distance_m)
{
    double move_s = distance_m / airframe->move_m_s;
    double move_a = flight_current_a(airframe, height_m, airframe->move_m_s, 0);
    struct flight flight = {
        airframe->battery_ah,
        {height_m / airframe->climb_m_s, move_s, 0, move_s, height_m / airframe->descent_m_s},
        {flight_current_a(airframe, height_m, 0, airframe->climb_m_s), move_a,
         flight_current_a(airframe, height_m, 0, 0), move_a,
         flight_current_a(airframe, height_m, 0, -airframe->descent_m_s)},
    };
    double spare_as = airframe->battery_ah * HOUR_S * (1 - airframe->reserve_share);
    for (unsigned leg = 0; leg < FLIGHT_LEGS; leg++)
        spare_as -= flight.seconds[leg] * flight.amperes[leg];
    flight.seconds[FLIGHT_HOVER] = spare_as / flight.amperes[FLIGHT_HOVER];
    return flight;
}

double flight_leg_start_s(const struct flight *flight, enum flight_leg leg)
{
    double start_s = 0;
    for (unsigned before = 0; before < leg; before++)
        start_s += flight->seconds[before];
    return start_s;
}

double flight_charge_share(const struct flight *flight, double at_s)
{
    double used_as = 0;
    for (unsigned leg = 0; leg < FLIGHT_LEGS; leg++) {
        used_as += fmax(fmin(at_s, flight->seconds[leg]), 0) * flight->amperes[leg];
        at_s -= flight->seconds[leg];
    }
    return 1 - used_as / (flight->battery_ah * HOUR_S);
}
