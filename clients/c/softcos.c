/* A client of softcos's reader port, version 1. softcos.h says how to use it. */
#if !defined(_WIN32) && !defined(__APPLE__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier): the system's headers read it */
#endif
#if defined(_MSC_VER) && !defined(_CRT_SECURE_NO_WARNINGS)
#define _CRT_SECURE_NO_WARNINGS
#endif

#include "softcos.h"

#include <string.h>

#ifndef SOFTCOS_DEFAULT_READERS
#define SOFTCOS_DEFAULT_READERS ""
#endif
#ifndef SOFTCOS_DEFAULT_TOKEN
#define SOFTCOS_DEFAULT_TOKEN ""
#endif
#ifndef SOFTCOS_MAX_READERS
#define SOFTCOS_MAX_READERS 256
#endif

/* ---- The system: what SOFTCOS_OWN_SOCKETS replaces. ---- */

#ifdef SOFTCOS_OWN_SOCKETS
#define SETTING(name, otherwise) (otherwise)
#else
#include <stdlib.h>
#define SETTING(name, otherwise) either(getenv(name), otherwise)
static const char *either(const char *set, const char *otherwise) { return set ? set : otherwise; }

#ifdef _WIN32
#include <winsock2.h>
#include <ws2tcpip.h>
#ifdef _MSC_VER
#pragma comment(lib, "ws2_32")
#endif
typedef SOCKET net_socket;
typedef int net_length;
#define INTERRUPTED 0
#define close_socket closesocket
#else
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>
typedef int net_socket;
typedef size_t net_length;
#define INTERRUPTED (errno == EINTR)
#define close_socket close
#endif
#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif

static void softcos_net_close(int link) { close_socket((net_socket)link); }

static void tune(net_socket link) {
    const int on = 1;
    setsockopt(link, IPPROTO_TCP, TCP_NODELAY, (const char *)&on, sizeof on);
#ifdef SO_NOSIGPIPE
    setsockopt(link, SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof on);
#endif
#ifdef _WIN32
    /* SIO_TCP_INITIAL_RTO with no retransmissions: Windows would else dial a closed port for two seconds. */
    unsigned char at_once[4] = {0xFF, 0xFF, 0xFE, 0};
    DWORD unused;
    WSAIoctl(link, _WSAIOW(IOC_VENDOR, 17), at_once, sizeof at_once, NULL, 0, &unused, NULL, NULL);
    SetHandleInformation((HANDLE)link, HANDLE_FLAG_INHERIT, 0);
#else
    fcntl(link, F_SETFD, FD_CLOEXEC);
#endif
}

static int dial(const struct sockaddr *address, socklen_t length) {
    for (;;) {
        const int link = (int)socket(address->sa_family, SOCK_STREAM, 0);
        if (link < 0) return -1;
        tune((net_socket)link);
        if (connect((net_socket)link, address, length) == 0) return link;
        const int again = INTERRUPTED;
        softcos_net_close(link);
        if (!again) return -1;
    }
}

/* Only a host name or an IPv6 address goes to the system's resolver, which may allocate. */
static int dial_by_name(const char *host, const char *port) {
    struct addrinfo wanted, *found;
    int link = -1;
    memset(&wanted, 0, sizeof wanted);
    wanted.ai_socktype = SOCK_STREAM;
    if (getaddrinfo(host, port, &wanted, &found) != 0) return -1;
    for (const struct addrinfo *one = found; one && link < 0; one = one->ai_next) {
        link = dial(one->ai_addr, (socklen_t)one->ai_addrlen);
    }
    freeaddrinfo(found);
    return link;
}

static int softcos_net_open(void) {
    static const char blank[] = " \t\r\n"; /* cmd.exe's "set A=B && program" leaves a space in the value */
    const char *start = SETTING("SOFTCOS_READERS", SOFTCOS_DEFAULT_READERS);
    char text[264], *end;
    start += strspn(start, blank);
    const size_t length = strcspn(start, blank);
    if (length >= sizeof text) return -1;
    memcpy(text, start, length);
    text[length] = 0;
    char *colon = strrchr(text, ':');
    if (!colon || colon == text) return -1;
    const long port = strtol(colon + 1, &end, 10);
    if (*end || port < 1 || port > 65535) return -1;
    const int bracket = text[0] == '[' && colon[-1] == ']';
    const char *host = text + bracket;
    colon[-bracket] = 0;
#ifdef _WIN32
    WSADATA started;
    if (WSAStartup(MAKEWORD(2, 2), &started) != 0) return -1;
#endif
    struct sockaddr_in address;
    memset(&address, 0, sizeof address);
    address.sin_family = AF_INET;
    address.sin_port = htons((uint16_t)port);
    if (inet_pton(AF_INET, host, &address.sin_addr) != 1) return dial_by_name(host, colon + 1);
    return dial((const struct sockaddr *)&address, sizeof address);
}

static int softcos_net_send(int link, const uint8_t *bytes, size_t length) {
    for (;;) {
        const int sent = (int)send((net_socket)link, (const char *)bytes, (net_length)length, MSG_NOSIGNAL);
        if (sent >= 0 || !INTERRUPTED) return sent;
    }
}

static int softcos_net_receive(int link, uint8_t *bytes, size_t room) {
    for (;;) {
        const int received = (int)recv((net_socket)link, (char *)bytes, (net_length)room, 0);
        if (received >= 0 || !INTERRUPTED) return received;
    }
}
#endif

/* ---- The protocol. ---- */

enum { CALL_HELLO, CALL_WAIT, CALL_RESET, CALL_UID, CALL_TRANSMIT, CALL_REASON };
enum { PORT_VERSION = 1, HEADER_SIZE = 8, CHUNK_SIZE = HEADER_SIZE + 264 };
#define MAX_BODY 0x20000UL

/* A reply's body goes to bytes, as far as there is room. length is its whole length. */
struct reply {
    uint8_t *bytes;
    size_t room, length;
    int32_t result;
};

static void put32(uint8_t *to, uint32_t value) {
    for (int i = 0; i < 4; i++) to[i] = (uint8_t)(value >> (24 - 8 * i));
}

static uint32_t get32(const uint8_t *from) {
    return (uint32_t)from[0] << 24 | (uint32_t)from[1] << 16 | (uint32_t)from[2] << 8 | from[3];
}

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

static int send_all(int link, const uint8_t *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        const int sent = softcos_net_send(link, bytes + done, length - done);
        if (sent <= 0) return 0;
        done += (size_t)sent;
    }
    return 1;
}

static void keep(struct reply *reply, size_t offset, const uint8_t *bytes, size_t length) {
    if (offset < reply->room) memcpy(reply->bytes + offset, bytes, least(length, reply->room - offset));
}

/* Sends a request and reads its reply; a short APDU takes one system call each way. It returns 0 if the link is broken. */
static int exchange(int link, uint32_t call, uint32_t reader, const uint8_t *body, size_t length, struct reply *reply) {
    uint8_t chunk[CHUNK_SIZE];
    const size_t first = least(length, sizeof chunk - HEADER_SIZE);
    put32(chunk, call << 16 | reader);
    put32(chunk + 4, (uint32_t)length);
    if (first) memcpy(chunk + HEADER_SIZE, body, first);
    if (!send_all(link, chunk, HEADER_SIZE + first)) return 0;
    if (length > first && !send_all(link, body + first, length - first)) return 0;

    size_t have = 0;
    while (have < HEADER_SIZE) {
        const int received = softcos_net_receive(link, chunk + have, sizeof chunk - have);
        if (received <= 0) return 0;
        have += (size_t)received;
    }
    have -= HEADER_SIZE;
    if (get32(chunk + 4) > MAX_BODY || get32(chunk + 4) < have) return 0;
    reply->result = (int32_t)get32(chunk);
    reply->length = get32(chunk + 4);
    keep(reply, 0, chunk + HEADER_SIZE, have);
    while (have < reply->length) {
        const int received = softcos_net_receive(link, chunk, least(sizeof chunk, reply->length - have));
        if (received <= 0) return 0;
        keep(reply, have, chunk, (size_t)received);
        have += (size_t)received;
    }
    return 1;
}

/* Returns a connection that the server has accepted, or -1 with the cause in why. */
static int open_link(struct reply *why) {
    static const char unreachable[] = "softcos does not answer at SOFTCOS_READERS: start this program with \"softcos run\", "
                                      "or give it the address of \"softcos serve --readers\"";
    const char *token = SETTING("SOFTCOS_TOKEN", SOFTCOS_DEFAULT_TOKEN);
    const int link = softcos_net_open();
    const int answered = link >= 0 && send_all(link, (const uint8_t *)"softcos\n", 8) &&
                         exchange(link, CALL_HELLO, PORT_VERSION, (const uint8_t *)token, strlen(token), why);
    if (answered && why->result == 0) return link;
    if (link >= 0) softcos_net_close(link);
    if (!answered) {
        why->length = sizeof unreachable - 1;
        keep(why, 0, (const uint8_t *)unreachable, why->length);
    }
    return -1;
}

/* ---- The calls. ---- */

static int links[SOFTCOS_MAX_READERS]; /* a connection's number plus 1, or 0 */

static int call_reader(uint32_t call, int reader, const uint8_t *body, size_t length, struct reply *reply) {
    struct reply ignored = {NULL, 0, 0, 0};
    if (reader < 0 || reader >= SOFTCOS_MAX_READERS) return SOFTCOS_NO_CARD;
    if (length > MAX_BODY) return SOFTCOS_TOO_SMALL;
    if (!links[reader]) links[reader] = open_link(call == CALL_REASON ? reply : &ignored) + 1;
    if (!links[reader]) return SOFTCOS_NO_SERVER;
    if (exchange(links[reader] - 1, call, (uint32_t)reader, body, length, reply)) return (int)reply->result;
    softcos_net_close(links[reader] - 1);
    links[reader] = 0;
    reply->length = 0;
    return SOFTCOS_NO_SERVER;
}

static int call_into(uint32_t call, int reader, const uint8_t *body, size_t length, uint8_t *bytes, size_t *size) {
    struct reply reply = {bytes, bytes && size ? *size : 0, 0, 0};
    const int result = call_reader(call, reader, body, length, &reply);
    if (result != 0 || !size) return result;
    if (reply.length > reply.room) return SOFTCOS_TOO_SMALL;
    *size = reply.length;
    return 0;
}

int softcos_wait(int reader, int present, int milliseconds) {
    uint8_t body[5];
    body[0] = present != 0;
    put32(body + 1, milliseconds < 0 ? 0xFFFFFFFFUL : (uint32_t)milliseconds);
    return call_into(CALL_WAIT, reader, body, sizeof body, NULL, NULL);
}

int softcos_reset(int reader, uint8_t *atr, size_t *size) { return call_into(CALL_RESET, reader, NULL, 0, atr, size); }

int softcos_uid(int reader, uint8_t *uid, size_t *size) { return call_into(CALL_UID, reader, NULL, 0, uid, size); }

int softcos_transmit(int reader, const uint8_t *command, size_t length, uint8_t *answer, size_t *size) {
    return call_into(CALL_TRANSMIT, reader, command, length, answer, size);
}

int softcos_reason(int reader, char *text, size_t room) {
    if (room == 0) return SOFTCOS_TOO_SMALL;
    struct reply reply = {(uint8_t *)text, room - 1, 0, 0};
    const int result = call_reader(CALL_REASON, reader, NULL, 0, &reply);
    text[least(reply.length, reply.room)] = 0;
    return result == 0 && reply.length > reply.room ? SOFTCOS_TOO_SMALL : result;
}
