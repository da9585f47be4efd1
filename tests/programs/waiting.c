/* Runs until its input ends. */
#include <stdio.h>

int main(void) {
    while (getchar() != EOF) {}
}
