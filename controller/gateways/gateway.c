#include "controller/gateways/gateway.h"

#include "base/memory.h"

extern const struct gateway api_gateway;
extern const struct gateway console_gateway;
extern const struct gateway snpp_gateway;
extern const struct gateway tap_tcp_gateway;
extern const struct gateway tap_serial_gateway;
extern const struct gateway smtp_gateway;
extern const struct gateway wctp_gateway;
extern const struct gateway alertmanager_gateway;
extern const struct gateway voice_gateway;

/* The API comes first, as others add their routes to its HTTP server. */
static const struct gateway *const all[] = {
    &api_gateway,  &snpp_gateway,         &tap_tcp_gateway, &tap_serial_gateway, &smtp_gateway,
    &wctp_gateway, &alertmanager_gateway, &voice_gateway,   &console_gateway,
};

struct gateways {
    void *states[COUNT_OF(all)];
};

struct gateways *gateways_open(struct controller *controller, struct error *error)
{
    struct gateways *gateways = memory_new(1, sizeof *gateways);
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        if (!all[i]->open(controller, &gateways->states[i], error)) {
            gateways_close(gateways);
            return NULL;
        }
    }
    return gateways;
}

void gateways_close(struct gateways *gateways)
{
    for (size_t i = 0; gateways && i < COUNT_OF(all); i++)
        if (gateways->states[i])
            all[i]->close(gateways->states[i]);
    free(gateways);
}
