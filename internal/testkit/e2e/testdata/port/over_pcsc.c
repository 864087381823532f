/* The calls that examples/validator.c makes, over Windows' PC/SC. Linked with these it is a plain PC/SC program. */
#include <stdio.h>
#include <string.h>
#include <winscard.h>

#include "softcos.h"

static SCARDCONTEXT context;
static char names[1024];
static SCARDHANDLE cards[2];
static DWORD protocols[2], seen[2];
static LONG last;

static const char *name_of(int reader) {
    DWORD size = sizeof names;
    if (!context && !(last = SCardEstablishContext(SCARD_SCOPE_USER, NULL, NULL, &context))) {
        last = SCardListReadersA(context, NULL, names, &size);
    }
    return reader ? names + strlen(names) + 1 : names;
}

int softcos_wait(int reader, int present, int milliseconds) {
    SCARD_READERSTATEA state = {.szReader = name_of(reader)};
    while (!(last = SCardGetStatusChangeA(context, (DWORD)milliseconds, &state, 1))) {
        const int swapped = seen[reader] != state.dwEventState >> 16;
        seen[reader] = state.dwEventState >> 16;
        if (present ? state.dwEventState & SCARD_STATE_PRESENT : swapped || state.dwEventState & SCARD_STATE_EMPTY) return 0;
        state.dwCurrentState = state.dwEventState;
    }
    return SOFTCOS_NO_SERVER;
}

int softcos_reset(int reader, uint8_t *atr, size_t *size) {
    const DWORD either = SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1;
    if (cards[reader]) last = SCardReconnect(cards[reader], SCARD_SHARE_SHARED, either, SCARD_RESET_CARD, &protocols[reader]);
    else last = SCardConnectA(context, name_of(reader), SCARD_SHARE_SHARED, either, &cards[reader], &protocols[reader]);
    return last ? SOFTCOS_NO_CARD : 0;
}

int softcos_transmit(int reader, const uint8_t *command, size_t length, uint8_t *answer, size_t *size) {
    DWORD room = (DWORD)*size;
    const SCARD_IO_REQUEST *protocol = protocols[reader] == SCARD_PROTOCOL_T0 ? SCARD_PCI_T0 : SCARD_PCI_T1;
    last = SCardTransmit(cards[reader], protocol, command, (DWORD)length, NULL, answer, &room);
    *size = room;
    if (last) printf("PC/SC %08lX\n", (unsigned long)last);
    return last ? SOFTCOS_NO_CARD : 0;
}

int softcos_reason(int reader, char *text, size_t room) { return snprintf(text, room, "PC/SC %08lX", (unsigned long)last) < 0; }
