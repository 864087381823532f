/* Checks the C client against "t-union psam"; or, given an argument, that there is no server and the reason has that text. */
#include "check.h"
#include "softcos.h"

#ifdef SOFTCOS_OWN_SOCKETS /* a board whose link moves one byte at a time */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <unistd.h>

int softcos_net_open(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int link = socket(AF_INET, SOCK_STREAM, 0), on = 1;
    address.sin_port = htons((uint16_t)atoi(strchr(getenv("SOFTCOS_READERS"), ':') + 1));
    setsockopt(link, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return connect(link, (struct sockaddr *)&address, sizeof address) == 0 ? link : -1;
}
int softcos_net_send(int link, const uint8_t *bytes, size_t length) { return (int)write(link, bytes, length > 0); }
int softcos_net_receive(int link, uint8_t *bytes, size_t room) { return (int)read(link, bytes, room > 0); }
void softcos_net_close(int link) { close(link); }
#endif

static uint8_t answer[300], long_command[1000];
static size_t size;
static char reason[512];

static int transmit(const uint8_t *command, size_t length) {
    size = sizeof answer;
    return softcos_transmit(0, command, length, answer, &size);
}

/* Each buffer is exactly as large as it is said to be, so that the sanitizer sees one byte too many. */
static void check_small_buffers(void) {
    CHECK(transmit(SELECT, sizeof SELECT) == 0);
    for (size_t room = 0, needed = size; room <= needed; room++) {
        uint8_t *exact = malloc(room);
        size = room;
        CHECK(softcos_transmit(0, SELECT, sizeof SELECT, exact, &size) == (room < needed ? SOFTCOS_TOO_SMALL : 0) && size == room);
        CHECK(softcos_reset(0, exact, &size) == (room < 5 ? SOFTCOS_TOO_SMALL : 0));
        size = room;
        CHECK(softcos_uid(0, exact, &size) == (room < 4 ? SOFTCOS_TOO_SMALL : 0));
        CHECK(softcos_reason(9, (char *)exact, room) == (room <= 60 ? SOFTCOS_TOO_SMALL : 0) && (!room || strlen((char *)exact) < room));
        free(exact);
    }
}

int main(int count, char **arguments) {
    if (count > 1) {
        CHECK(softcos_wait(0, 1, -1) == SOFTCOS_NO_SERVER && softcos_reset(0, NULL, NULL) == SOFTCOS_NO_SERVER);
        CHECK(transmit(SELECT, sizeof SELECT) == SOFTCOS_NO_SERVER);
        CHECK(softcos_reason(0, reason, sizeof reason) == SOFTCOS_NO_SERVER && strstr(reason, arguments[1]));
        return 0;
    }
    CHECK(softcos_wait(0, 1, -1) == 0 && softcos_wait(0, 0, 1) == SOFTCOS_TIMEOUT);
    size = sizeof answer;
    CHECK(softcos_uid(0, answer, &size) == 0 && size == 4 && memcmp(answer, "\x5C\x00\x00\x17", 4) == 0);
    CHECK(softcos_uid(1, answer, &size) == 0 && size == 0);
    size = sizeof answer;
    CHECK(softcos_reset(0, answer, &size) == 0 && size == 5 && memcmp(answer, "\x3B\x80\x80\x01\x01", 5) == 0);
    CHECK(transmit(BALANCE, sizeof BALANCE) == 0 && size == 2 && answer[0] == 0x69);
    CHECK(transmit(SELECT, sizeof SELECT) == 0 && transmit(BALANCE, sizeof BALANCE) == 0 && memcmp(answer, "\0\0\x27\x10\x90\0", 6) == 0);
    CHECK(softcos_reason(0, reason, sizeof reason) == 0 && strstr(reason, "6985"));
    CHECK(transmit(long_command, sizeof long_command) == 0 && size == 2 && answer[0] == 0x67);
    CHECK(transmit(NULL, 0) == 0 && size == 2 && answer[0] == 0x67);
    CHECK(softcos_reset(9, NULL, NULL) == SOFTCOS_NO_CARD && softcos_reset(-1, NULL, NULL) == SOFTCOS_NO_CARD);
    CHECK(softcos_wait(1 << 20, 1, 0) == SOFTCOS_NO_CARD);
    check_small_buffers();
    return 0;
}
