/* Opens the plug-in that its first argument names, and calls its `run` with the rest. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

int main(int count, char **arguments) {
    void *plugin = dlopen(arguments[1], RTLD_NOW | FLAGS);
    if (!plugin) return puts(dlerror());
    return ((int (*)(int, char **))dlsym(plugin, "run"))(count - 1, arguments + 1);
}
