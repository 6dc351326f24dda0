rollcall_folder(ops USES base proto radio zoning scheduler registry sim site controller
                PACKAGES libcurl)
rollcall_program(rollcall ops)
