#include "base/process.h"

#include <fcntl.h>
#include <unistd.h>

void process_reserve_standard_files(void)
{
    /* open() takes the lowest free number. */
    for (int file = STDIN_FILENO; file <= STDERR_FILENO; file++)
        if (fcntl(file, F_GETFD) < 0)
            open("/dev/null", file == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}
