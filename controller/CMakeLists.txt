rollcall_folder(controller USES base proto radio zoning scheduler registry sim
                PACKAGES expat gmime-3.0 libcurl libmicrohttpd libosip2 libxml-2.0)

rollcall_embed(controller api_files gateways/api/openapi.json)

file(GLOB console CONFIGURE_DEPENDS console/web/*)
rollcall_embed(controller console_files ${console})
