/* Calls each GL command that is named on standard input, with zeros and no context, where it does nothing. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

int main(void) {
    char name[256];
    while (scanf("%255s", name) == 1) {
        void (*command)(long, ...) = dlsym(RTLD_DEFAULT, name);
        command(0, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0., 0., 0., 0., 0., 0., 0., 0.);
    }
}
