/* A client of softcos's reader port, in C99. It allocates nothing and knows no card.
 *
 *     cc terminal.c softcos.c -o terminal             (on Windows add -lws2_32)
 *     softcos run t-union psam -- ./terminal
 *
 * Reader n holds card n, counted from 0. Each reader has its own connection, which any call opens or opens again.
 * Two threads may use two readers at once, but not the same one.
 */
#ifndef SOFTCOS_H
#define SOFTCOS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Every call returns 0 or one of these. */
#define SOFTCOS_NO_CARD (-1)   /* the reader is empty or missing, or the card has left since its reset */
#define SOFTCOS_NO_SERVER (-2) /* softcos cannot be reached, or refuses the token */
#define SOFTCOS_TOO_SMALL (-3) /* the result does not fit, and is lost; the card has acted */
#define SOFTCOS_TIMEOUT (-4)   /* only from softcos_wait */

/* *size is the room in the buffer, and then the length of the result. After a failure it is unchanged. */

/* Waits until a card is present (1) or has left (0); without end if milliseconds is negative. A card that was
 * swapped for another since the last wait or reset has left. */
int softcos_wait(int reader, int present, int milliseconds);

/* Begins a tap: resets the card and gives its answer to reset, of up to 33 bytes. atr and size may both be NULL. */
int softcos_reset(int reader, uint8_t *atr, size_t *size);

/* Gives a contactless card's UID, of up to 10 bytes. A contact card's has length 0. */
int softcos_uid(int reader, uint8_t *uid, size_t *size);

/* Sends a command as it is, and gives the data and the status word. After SOFTCOS_NO_CARD the command may or may not
 * have run, and every other fails until the next reset. */
int softcos_transmit(int reader, const uint8_t *command, size_t length, uint8_t *answer, size_t *size);

/* Says why the card last refused a command, why one last failed, or why there is no server. The text is UTF-8, may
 * have several lines, and ends with a NUL. It is cut, with SOFTCOS_TOO_SMALL, if it needs more room. */
int softcos_reason(int reader, char *text, size_t room);

/* softcos.c reads the environment variables SOFTCOS_READERS (HOST:PORT) and SOFTCOS_TOKEN. Where there are none,
 * compile it with -DSOFTCOS_DEFAULT_READERS='"127.0.0.1:8964"' and -DSOFTCOS_DEFAULT_TOKEN='"..."'.
 *
 * On a board without BSD sockets, compile it with -DSOFTCOS_OWN_SOCKETS and write these four. It then needs only
 * <string.h>. Each returns -1 for a failure. */
#ifdef SOFTCOS_OWN_SOCKETS
int softcos_net_open(void);                                         /* a new TCP connection's number, 0 or more */
int softcos_net_send(int link, const uint8_t *bytes, size_t length); /* how many it took, at least 1 */
int softcos_net_receive(int link, uint8_t *bytes, size_t room);      /* waits for at least 1; how many came */
void softcos_net_close(int link);
#endif

#ifdef __cplusplus
}
#endif

#endif
