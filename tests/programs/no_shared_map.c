/* Preloaded: files have no shared mappings, as on virtiofs with cache=never or FUSE with direct_io. */
#define _GNU_SOURCE
#include <errno.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

void *mmap(void *at, size_t length, int protection, int flags, int descriptor, off_t offset) {
    struct stat file;
    if (flags & MAP_SHARED && !fstat(descriptor, &file) && S_ISREG(file.st_mode) && file.st_nlink)
        return errno = ENODEV, MAP_FAILED;
    return (void *)syscall(SYS_mmap, at, length, protection, flags, descriptor, offset);
}
