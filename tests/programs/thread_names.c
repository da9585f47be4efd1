/* A library to preload. It lists, in the file `thread_names`, the names that threads are given. */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>

int pthread_setname_np(pthread_t thread, const char *name) {
    FILE *list = fopen("thread_names", "a");
    if (!list) return 0;
    fprintf(list, "%s\n", name);
    fclose(list);
    return 0;
}
