/* Draws until it is killed. The file "progress" holds its process id and how many draws it has finished.
 * Draw N has its first vertex at x = N, and brings 16 KiB that do not compress. */
#include "common.h"
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

int main(void) {
    static uint32_t words[4096], seed = 1;
    volatile uint32_t *progress = mmap(NULL, 8, PROT_WRITE, MAP_SHARED, open("progress", O_RDWR), 0);
    require(progress != MAP_FAILED, "there is no progress file");
    progress[0] = getpid();
    open_context(COMPATIBILITY);
    glEnable(GL_RASTERIZER_DISCARD);
    glEnableClientState(GL_VERTEX_ARRAY);
    glVertexPointer(2, GL_INT, 2048, words);
    for (uint32_t number = 0; number < 20000; number++) {
        for (int at = 1; at < 4096; at++) words[at] = seed = seed * 1664525 + 1013904223;
        words[0] = number;
        glDrawArrays(GL_POINTS, 0, 8);
        progress[1] = number + 1;
    }
    sleep(60);
}
