/* What each of our programs does before it opens anything. */
#pragma once

/* Fills whichever of descriptors 0 to 2 was left closed, so that using it still fails. Otherwise a
 * socket would take its number and be sent the log, and libuv aborts on closing such a number. */
void process_reserve_standard_files(void);
