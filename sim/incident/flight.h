/* A rotor aircraft's one flight on one battery: it climbs at its base, moves to its station, hovers
 * for as long as it can, moves back and descends. Plain values; times are from take-off. */
#pragma once

/* What each kind of movement draws, after NIST's UAV mobility energy model. */
struct airframe {
    double hover_a;
    double climb_a_per_m_s;
    double move_a_per_m_s;
    double descent_a_m_s; /* times the inverse of the speed */

    double climb_m_s;
    double move_m_s;
    double descent_m_s;
    double battery_ah;
    double reserve_share; /* that it must land with */
};

/* `up_m_s` is negative in a descent. */
double flight_current_a(const struct airframe *airframe, double height_m, double across_m_s,
                        double up_m_s);

enum flight_leg {
    FLIGHT_CLIMB,
    FLIGHT_OUT,
    FLIGHT_HOVER,
    FLIGHT_BACK,
    FLIGHT_DESCENT,
    FLIGHT_LEGS
};

struct flight {
    double battery_ah;
    double seconds[FLIGHT_LEGS]; /* the hover's is negative if the battery cannot do the rest */
    double amperes[FLIGHT_LEGS];
};

struct flight flight_plan(const struct airframe *airframe, double height_m, double distance_m);
double flight_leg_start_s(const struct flight *flight, enum flight_leg leg);
double flight_charge_share(const struct flight *flight, double at_s);
