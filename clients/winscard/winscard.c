/* A winscard.dll that carries each call to softcos's reader port. The rules of PC/SC are there, not here.
 * README.md says how to build and use it. */
#define WINSCARDAPI
#define WINSCARDDATA
#include "softcos.c" /* NOLINT(bugprone-suspicious-include): for its connection and its frames */

#include <winscard.h>

const SCARD_IO_REQUEST g_rgSCardT0Pci = {SCARD_PROTOCOL_T0, sizeof(SCARD_IO_REQUEST)};
const SCARD_IO_REQUEST g_rgSCardT1Pci = {SCARD_PROTOCOL_T1, sizeof(SCARD_IO_REQUEST)};
const SCARD_IO_REQUEST g_rgSCardRawPci = {SCARD_PROTOCOL_RAW, sizeof(SCARD_IO_REQUEST)};

/* ---- Calls. ---- */

enum {
    ESTABLISH = 0x100, RELEASE, IS_VALID, CANCEL, LIST_READERS, STATUS_CHANGE, CONNECT, RECONNECT,
    DISCONNECT, BEGIN, END, STATUS, TRANSMIT, CONTROL, GET_ATTRIBUTE, SET_ATTRIBUTE
};
enum { RESULTS_SIZE = 8, STATE_SIZE = 44, ATR_ROOM = 36, MAX_NAME = 1024 };
enum width { NARROW, WIDE, WIDE_IN_BYTES };

/* A connection with the call that is on it. One thread's wait must not hold up another's call, so each takes an idle
 * connection, or opens one. Contexts last as long as their connections, so those stay open. */
struct call {
    struct call *next;
    int link;
    LONG failure; /* in making the request */
    size_t sent;
    uint8_t request[MAX_BODY], reply[MAX_BODY];
    DWORD a, b; /* the reply's two words, and then its data */
    const uint8_t *data;
    size_t length;
};

static SRWLOCK idle_lock = SRWLOCK_INIT;
static struct call *idle;

static void add(struct call *c, const void *bytes, size_t length) {
    if (length > sizeof c->request - c->sent || (length && !bytes)) {
        c->failure = SCARD_E_INVALID_PARAMETER;
    } else if (length) {
        memcpy(c->request + c->sent, bytes, length);
        c->sent += length;
    }
}

static void add_word(struct call *c, DWORD value) {
    uint8_t word[4];
    put32(word, value);
    add(c, word, sizeof word);
}

/* Adds a reader's name in UTF-8. */
static void add_name(struct call *c, const void *name, enum width width) {
    WCHAR wide[MAX_NAME];
    char utf8[3 * MAX_NAME];
    if (name && width == NARROW) name = MultiByteToWideChar(CP_ACP, 0, name, -1, wide, MAX_NAME) ? wide : NULL;
    const int size = name ? WideCharToMultiByte(CP_UTF8, 0, name, -1, utf8, sizeof utf8, NULL, NULL) : 0;
    if (size > 0) add(c, utf8, (size_t)size - 1);
    else c->failure = SCARD_E_INVALID_PARAMETER;
}

/* Returns NULL if there is no memory. */
static struct call *begin(ULONG_PTR id, DWORD a, DWORD b, DWORD third) {
    AcquireSRWLockExclusive(&idle_lock);
    struct call *c = idle;
    if (c) idle = c->next;
    ReleaseSRWLockExclusive(&idle_lock);
    if (!c) {
        c = HeapAlloc(GetProcessHeap(), 0, sizeof *c);
        if (!c) return NULL;
        c->link = -1;
    }
    c->failure = SCARD_S_SUCCESS;
    c->sent = c->length = 0;
    add_word(c, (DWORD)id);
    add_word(c, a);
    add_word(c, b);
    add_word(c, third);
    return c;
}

static LONG make(struct call *c, uint32_t call) {
    struct reply reply = {c->reply, sizeof c->reply, 0, 0};
    if (c->failure) return c->failure;
    /* An idle connection may be to a server that has since been started again. */
    for (int fresh = 0; !fresh;) {
        fresh = c->link < 0;
        if (fresh) c->link = open_link(&reply);
        if (c->link < 0) break;
        if (exchange(c->link, call, 0, c->request, c->sent, &reply) && reply.length >= RESULTS_SIZE) {
            c->a = get32(c->reply);
            c->b = get32(c->reply + 4);
            c->data = c->reply + RESULTS_SIZE;
            c->length = reply.length - RESULTS_SIZE;
            return reply.result;
        }
        softcos_net_close(c->link);
        c->link = -1;
        if (call != ESTABLISH) return SCARD_E_SERVICE_STOPPED;
    }
    return SCARD_E_NO_SERVICE;
}

static LONG end(struct call *c, LONG result) {
    AcquireSRWLockExclusive(&idle_lock);
    c->next = idle;
    idle = c;
    ReleaseSRWLockExclusive(&idle_lock);
    return result;
}

/* Makes a call that gives only a result. */
static LONG simply(uint32_t call, ULONG_PTR id, DWORD a) {
    struct call *c = begin(id, a, 0, 0);
    return c ? end(c, make(c, call)) : SCARD_E_NO_MEMORY;
}

/* ---- Results. ---- */

static void give_word(DWORD *to, DWORD value) {
    if (to) *to = value;
}

/* Gives count units as Windows does: only their count if there is no buffer, and new memory for SCARD_AUTOALLOCATE. */
static LONG give(void *buffer, DWORD *size, const void *units, size_t count, size_t unit) {
    if (!size) return buffer ? SCARD_E_INVALID_PARAMETER : SCARD_S_SUCCESS;
    const DWORD room = *size;
    *size = (DWORD)count;
    if (!buffer) return SCARD_S_SUCCESS;
    if (room == SCARD_AUTOALLOCATE) {
        void **place = buffer;
        buffer = *place = HeapAlloc(GetProcessHeap(), 0, count * unit);
        if (!buffer) return SCARD_E_NO_MEMORY;
    } else if (room < count) {
        return SCARD_E_INSUFFICIENT_BUFFER;
    }
    memcpy(buffer, units, count * unit);
    return SCARD_S_SUCCESS;
}

/* Gives a list of names that is in UTF-8. *size counts characters, but for WIDE_IN_BYTES. */
static LONG give_names(void *buffer, DWORD *size, const void *utf8, size_t length, enum width width) {
    WCHAR *wide = HeapAlloc(GetProcessHeap(), 0, length * (sizeof(WCHAR) + 4));
    if (!wide) return SCARD_E_NO_MEMORY;
    char *narrow = (char *)(wide + length); /* no code page takes over 4 bytes for a character */
    int count = MultiByteToWideChar(CP_UTF8, 0, utf8, (int)length, wide, (int)length);
    if (width == NARROW) count = WideCharToMultiByte(CP_ACP, 0, wide, count, narrow, 4 * (int)length, NULL, NULL);
    if (width == WIDE_IN_BYTES) count *= (int)sizeof(WCHAR);
    const LONG result = give(buffer, size, width == NARROW ? (void *)narrow : wide, (size_t)count, width == WIDE ? sizeof(WCHAR) : 1);
    HeapFree(GetProcessHeap(), 0, wide);
    return result;
}

/* Makes a call that gives bytes. */
static LONG make_into(struct call *c, uint32_t call, void *buffer, DWORD *size) {
    const LONG result = make(c, call);
    return end(c, result ? result : give(buffer, size, c->data, c->length, 1));
}

/* ---- What has a narrow and a wide form. ---- */

static LONG list_readers(SCARDCONTEXT context, void *names, DWORD *size, enum width width) {
    if (!size) return SCARD_E_INVALID_PARAMETER;
    struct call *c = begin(context, 0, 0, 0);
    if (!c) return SCARD_E_NO_MEMORY;
    const LONG result = make(c, LIST_READERS);
    return end(c, result ? result : give_names(names, size, c->data, c->length, width));
}

static LONG list_groups(void *names, DWORD *size, enum width width) {
    static const char groups[] = "SCard$DefaultReaders\0";
    return size ? give_names(names, size, groups, sizeof groups, width) : SCARD_E_INVALID_PARAMETER;
}

/* The two forms of a reader's state differ only in what the name points to. */
static LONG status_change(SCARDCONTEXT context, DWORD milliseconds, SCARD_READERSTATEA *states, DWORD count, enum width width) {
    if (count && !states) return SCARD_E_INVALID_PARAMETER;
    struct call *c = begin(context, milliseconds, 0, 0);
    if (!c) return SCARD_E_NO_MEMORY;
    for (DWORD i = 0; i < count && !c->failure; i++) {
        add_word(c, states[i].dwCurrentState);
        if (!(states[i].dwCurrentState & SCARD_STATE_IGNORE)) add_name(c, states[i].szReader, width);
        add(c, "", 1);
    }
    const LONG result = make(c, STATUS_CHANGE);
    for (size_t i = 0; i < count && i < c->length / STATE_SIZE; i++) {
        const uint8_t *state = c->data + i * STATE_SIZE;
        states[i].dwEventState = get32(state);
        states[i].cbAtr = get32(state + 4);
        memcpy(states[i].rgbAtr, state + 8, ATR_ROOM);
    }
    return end(c, result);
}

static LONG connect_card(SCARDCONTEXT context, const void *name, DWORD mode, DWORD protocols, SCARDHANDLE *card, DWORD *protocol,
                         enum width width) {
    if (!card) return SCARD_E_INVALID_PARAMETER;
    struct call *c = begin(context, mode, protocols, 0);
    if (!c) return SCARD_E_NO_MEMORY;
    add_name(c, name, width);
    const LONG result = make(c, CONNECT);
    *card = result ? 0 : c->a;
    give_word(protocol, result ? 0 : c->b);
    return end(c, result);
}

static LONG status(SCARDHANDLE card, void *names, DWORD *size, DWORD *state, DWORD *protocol, BYTE *atr, DWORD *atr_size,
                   enum width width) {
    struct call *c = begin(card, 0, 0, 0);
    if (!c) return SCARD_E_NO_MEMORY;
    const LONG result = make(c, STATUS);
    if (result) return end(c, result);
    if (c->length == 0 || c->data[0] >= c->length) return end(c, SCARD_F_COMM_ERROR);
    const size_t names_at = (size_t)1 + c->data[0];
    give_word(state, c->a);
    give_word(protocol, c->b);
    const LONG of_names = give_names(names, size, c->data + names_at, c->length - names_at, width);
    const LONG of_atr = give(atr, atr_size, c->data + 1, c->data[0], 1);
    return end(c, of_names ? of_names : of_atr);
}

/* ---- The exports. ---- */

LONG WINAPI SCardEstablishContext(DWORD scope, LPCVOID reserved1, LPCVOID reserved2, LPSCARDCONTEXT context) {
    if (!context) return SCARD_E_INVALID_PARAMETER;
    struct call *c = begin(0, scope, 0, 0);
    if (!c) return SCARD_E_NO_MEMORY;
    const LONG result = make(c, ESTABLISH);
    *context = result ? 0 : c->a;
    return end(c, result);
}

LONG WINAPI SCardReleaseContext(SCARDCONTEXT context) { return simply(RELEASE, context, 0); }
LONG WINAPI SCardIsValidContext(SCARDCONTEXT context) { return simply(IS_VALID, context, 0); }
LONG WINAPI SCardCancel(SCARDCONTEXT context) { return simply(CANCEL, context, 0); }
LONG WINAPI SCardDisconnect(SCARDHANDLE card, DWORD disposition) { return simply(DISCONNECT, card, disposition); }
LONG WINAPI SCardBeginTransaction(SCARDHANDLE card) { return simply(BEGIN, card, 0); }
LONG WINAPI SCardEndTransaction(SCARDHANDLE card, DWORD disposition) { return simply(END, card, disposition); }
LONG WINAPI SCardSetAttrib(SCARDHANDLE card, DWORD id, LPCBYTE value, DWORD length) { return simply(SET_ATTRIBUTE, card, id); }

LONG WINAPI SCardFreeMemory(SCARDCONTEXT context, LPCVOID memory) {
    return !memory || HeapFree(GetProcessHeap(), 0, (LPVOID)memory) ? SCARD_S_SUCCESS : SCARD_E_INVALID_PARAMETER;
}

LONG WINAPI SCardListReadersA(SCARDCONTEXT context, LPCSTR groups, LPSTR names, LPDWORD size) {
    return list_readers(context, names, size, NARROW);
}

LONG WINAPI SCardListReadersW(SCARDCONTEXT context, LPCWSTR groups, LPWSTR names, LPDWORD size) {
    return list_readers(context, names, size, WIDE);
}

LONG WINAPI SCardListReaderGroupsA(SCARDCONTEXT context, LPSTR names, LPDWORD size) { return list_groups(names, size, NARROW); }
LONG WINAPI SCardListReaderGroupsW(SCARDCONTEXT context, LPWSTR names, LPDWORD size) { return list_groups(names, size, WIDE); }

LONG WINAPI SCardGetStatusChangeA(SCARDCONTEXT context, DWORD milliseconds, LPSCARD_READERSTATEA states, DWORD count) {
    return status_change(context, milliseconds, states, count, NARROW);
}

LONG WINAPI SCardGetStatusChangeW(SCARDCONTEXT context, DWORD milliseconds, LPSCARD_READERSTATEW states, DWORD count) {
    return status_change(context, milliseconds, (SCARD_READERSTATEA *)states, count, WIDE);
}

LONG WINAPI SCardConnectA(SCARDCONTEXT context, LPCSTR name, DWORD mode, DWORD protocols, LPSCARDHANDLE card, LPDWORD protocol) {
    return connect_card(context, name, mode, protocols, card, protocol, NARROW);
}

LONG WINAPI SCardConnectW(SCARDCONTEXT context, LPCWSTR name, DWORD mode, DWORD protocols, LPSCARDHANDLE card, LPDWORD protocol) {
    return connect_card(context, name, mode, protocols, card, protocol, WIDE);
}

LONG WINAPI SCardReconnect(SCARDHANDLE card, DWORD mode, DWORD protocols, DWORD disposition, LPDWORD protocol) {
    struct call *c = begin(card, mode, protocols, disposition);
    if (!c) return SCARD_E_NO_MEMORY;
    const LONG result = make(c, RECONNECT);
    if (!result) give_word(protocol, c->b);
    return end(c, result);
}

LONG WINAPI SCardStatusA(SCARDHANDLE card, LPSTR names, LPDWORD size, LPDWORD state, LPDWORD protocol, LPBYTE atr, LPDWORD atr_size) {
    return status(card, names, size, state, protocol, atr, atr_size, NARROW);
}

LONG WINAPI SCardStatusW(SCARDHANDLE card, LPWSTR names, LPDWORD size, LPDWORD state, LPDWORD protocol, LPBYTE atr, LPDWORD atr_size) {
    return status(card, names, size, state, protocol, atr, atr_size, WIDE);
}

LONG WINAPI SCardState(SCARDHANDLE card, LPDWORD state, LPDWORD protocol, LPBYTE atr, LPDWORD atr_size) {
    return status(card, NULL, NULL, state, protocol, atr, atr_size, NARROW);
}

LONG WINAPI SCardTransmit(SCARDHANDLE card, LPCSCARD_IO_REQUEST sent, LPCBYTE command, DWORD length, LPSCARD_IO_REQUEST received,
                          LPBYTE answer, LPDWORD size) {
    if (!sent || !command || !answer || !size) return SCARD_E_INVALID_PARAMETER;
    struct call *c = begin(card, sent->dwProtocol, 0, 0);
    if (!c) return SCARD_E_NO_MEMORY;
    add(c, command, length);
    const LONG result = make_into(c, TRANSMIT, answer, size);
    if (!result && received) received->dwProtocol = sent->dwProtocol;
    return result;
}

LONG WINAPI SCardControl(SCARDHANDLE card, DWORD code, LPCVOID input, DWORD length, LPVOID output, DWORD room, LPDWORD returned) {
    struct call *c = begin(card, code, 0, 0);
    if (!c) return SCARD_E_NO_MEMORY;
    add(c, input, length);
    const LONG result = make_into(c, CONTROL, output, &room);
    give_word(returned, result ? 0 : room);
    return result;
}

LONG WINAPI SCardGetAttrib(SCARDHANDLE card, DWORD id, LPBYTE value, LPDWORD size) {
    if (!size) return SCARD_E_INVALID_PARAMETER;
    const int wide = id == SCARD_ATTR_DEVICE_FRIENDLY_NAME_W || id == SCARD_ATTR_DEVICE_SYSTEM_NAME_W;
    const int name = wide || id == SCARD_ATTR_DEVICE_FRIENDLY_NAME_A || id == SCARD_ATTR_DEVICE_SYSTEM_NAME_A;
    struct call *c = begin(card, name ? SCARD_ATTR_DEVICE_FRIENDLY_NAME_A : id, 0, 0);
    if (!c) return SCARD_E_NO_MEMORY;
    if (!name) return make_into(c, GET_ATTRIBUTE, value, size);
    const LONG result = make(c, GET_ATTRIBUTE);
    return end(c, result ? result : give_names(value, size, c->data, c->length, wide ? WIDE_IN_BYTES : NARROW));
}

/* The event says that the service has started. It is always set, so the next call tells whether that is true. */
HANDLE WINAPI SCardAccessStartedEvent(void) {
    static HANDLE started;
    AcquireSRWLockExclusive(&idle_lock);
    if (!started) started = CreateEventW(NULL, TRUE, TRUE, NULL);
    ReleaseSRWLockExclusive(&idle_lock);
    return started;
}

/* One missing import stops a program from starting, so winscard.def gives every other name to one of these. On 32 bits
 * a function takes its arguments off the stack, so there is one for each count. */
HANDLE WINAPI nothing(void) { return NULL; }
LONG WINAPI unsupported2(void *a, void *b) { return SCARD_E_UNSUPPORTED_FEATURE; }
LONG WINAPI unsupported3(void *a, void *b, void *c) { return SCARD_E_UNSUPPORTED_FEATURE; }
LONG WINAPI unsupported4(void *a, void *b, void *c, void *d) { return SCARD_E_UNSUPPORTED_FEATURE; }
LONG WINAPI unsupported5(void *a, void *b, void *c, void *d, void *e) { return SCARD_E_UNSUPPORTED_FEATURE; }
LONG WINAPI unsupported6(void *a, void *b, void *c, void *d, void *e, void *f) { return SCARD_E_UNSUPPORTED_FEATURE; }
LONG WINAPI unsupported8(void *a, void *b, void *c, void *d, void *e, void *f, void *g, void *h) { return SCARD_E_UNSUPPORTED_FEATURE; }
