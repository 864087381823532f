/* Prints the median time of GET BALANCE through the C client, in nanoseconds. Given a port, it times a bare send and
 * receive of as many bytes instead; port 0 is an echo in a child process. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "softcos.h"

enum { COUNT = 1000, FRAME = 13 };
static uint8_t answer[258];
static int bare = -1;

static int through_client(const char *command, size_t length) {
    size_t size = sizeof answer;
    return softcos_transmit(0, (const uint8_t *)command, length, answer, &size) == 0 && answer[size - 2] == 0x90;
}

static int dial(int port) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct sockaddr *named = (struct sockaddr *)&address;
    socklen_t size = sizeof address;
    const int on = 1;
    if (port == 0) {
        const int listener = socket(AF_INET, SOCK_STREAM, 0);
        if (bind(listener, named, size) || listen(listener, 1) || getsockname(listener, named, &size)) return 0;
        if (fork() == 0) {
            const int peer = accept(listener, NULL, NULL);
            setsockopt(peer, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
            while (recv(peer, answer, FRAME, 0) == FRAME) send(peer, answer, FRAME, 0);
            _exit(0);
        }
    }
    bare = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(bare, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return connect(bare, named, size) == 0;
}

static long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

static int ascending(const void *a, const void *b) { return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b); }

int main(int count, char **arguments) {
    static long times[COUNT];
    int ok = count > 1 ? dial(atoi(arguments[1])) : through_client("\x00\xA4\x04\x00\x08\xA0\x00\x00\x06\x32\x01\x01\x05", 14);
    for (int i = 0; ok && i < COUNT; i++) {
        const long start = now();
        if (bare < 0) ok = through_client("\x80\x5C\x00\x02\x04", 5);
        else ok = send(bare, answer, FRAME, 0) == FRAME && recv(bare, answer, FRAME, 0) == FRAME;
        times[i] = now() - start;
    }
    qsort(times, COUNT, sizeof *times, ascending);
    printf("%ld", times[COUNT / 2]);
    return !ok;
}
