/* Checks winscard.dll against one t-union card in a reader with a Chinese name. With an argument it plays a program that
 * finds no server, that waits for ever with a child, or that meets a tear with a crash or with exit(-1).
 * The expected values are those of Microsoft's documentation. */
#include "check.h"

#include <winscard.h>

static const WCHAR NAME[] = L"\x8BFB\x5361\x5668 A";
static SCARDCONTEXT context;

static DWORD WINAPI await_removal(void *unused) {
    SCARD_READERSTATEW state = {.szReader = NAME, .dwCurrentState = SCARD_STATE_PRESENT | SCARD_STATE_INUSE};
    return (DWORD)SCardGetStatusChangeW(context, INFINITE, &state, 1);
}

static void check_lists(void) {
    WCHAR *names, small[2];
    DWORD size = SCARD_AUTOALLOCATE, needed = 0;
    CHECK(SCardListReadersW(context, NULL, (WCHAR *)&names, &size) == 0 && wcscmp(names, NAME) == 0 && !names[size - 1] && !names[size - 2]);
    CHECK(SCardFreeMemory(context, names) == 0);
    CHECK(SCardListReadersW(0, NULL, NULL, &needed) == 0 && needed == size);
    size = 2;
    CHECK(SCardListReadersW(context, NULL, small, &size) == SCARD_E_INSUFFICIENT_BUFFER && size == needed);
    CHECK(SCardListReaderGroupsA(context, NULL, &size) == 0 && size == sizeof "SCard$DefaultReaders" + 1);
    CHECK(SCardIntroduceCardTypeA(context, "", NULL, NULL, 0, NULL, NULL, 0) == SCARD_E_UNSUPPORTED_FEATURE);
}

static void check_card(SCARDHANDLE card) {
    BYTE answer[300];
    WCHAR name[64];
    DWORD size = sizeof answer, length = 64, state, protocol;
    CHECK(SCardStatusW(card, name, &length, &state, &protocol, answer, &size) == 0 && wcscmp(name, NAME) == 0);
    CHECK(state == SCARD_SPECIFIC && protocol == SCARD_PROTOCOL_T1 && size == 5 && answer[0] == 0x3B);
    CHECK(SCardBeginTransaction(card) == 0);
    memset(answer, 0xEE, sizeof answer);
    size = 10;
    CHECK(SCardTransmit(card, SCARD_PCI_T1, SELECT, sizeof SELECT, NULL, answer, &size) == SCARD_E_INSUFFICIENT_BUFFER && answer[10] == 0xEE);
    SCARD_IO_REQUEST received = {SCARD_PROTOCOL_UNDEFINED, sizeof received};
    CHECK(SCardTransmit(card, SCARD_PCI_T1, BALANCE, sizeof BALANCE, &received, answer, &size) == 0 && size == 6 && answer[2] == 0x27);
    CHECK(received.dwProtocol == SCARD_PROTOCOL_T1);
    CHECK(SCardTransmit(card, SCARD_PCI_T0, BALANCE, sizeof BALANCE, NULL, answer, &size) == SCARD_E_PROTO_MISMATCH);
    CHECK(SCardEndTransaction(card, SCARD_LEAVE_CARD) == 0 && SCardEndTransaction(card, SCARD_LEAVE_CARD) == SCARD_E_NOT_TRANSACTED);
    CHECK(SCardGetAttrib(card, SCARD_ATTR_ATR_STRING, answer, &size) == 0 && size == 5);
    CHECK(SCardControl(card, SCARD_CTL_CODE(3400), NULL, 0, answer, sizeof answer, &size) == 0 && size == 0);
    CHECK(SCardControl(card, SCARD_CTL_CODE(1), NULL, 0, answer, sizeof answer, &size) == SCARD_E_UNSUPPORTED_FEATURE);
}

/* The name attribute is the listed name, in each form. Its size counts bytes. */
static void check_name(SCARDHANDLE card) {
    BYTE *wide, narrow[64];
    char listed[64];
    DWORD size = SCARD_AUTOALLOCATE, room = sizeof listed;
    CHECK(SCardGetAttrib(card, SCARD_ATTR_DEVICE_FRIENDLY_NAME_W, (BYTE *)&wide, &size) == 0 && size == sizeof NAME);
    CHECK(memcmp(wide, NAME, sizeof NAME) == 0 && SCardFreeMemory(context, wide) == 0);
    size = sizeof NAME - 1;
    CHECK(SCardGetAttrib(card, SCARD_ATTR_DEVICE_SYSTEM_NAME_W, narrow, &size) == SCARD_E_INSUFFICIENT_BUFFER && size == sizeof NAME);
    CHECK(SCardGetAttrib(card, SCARD_ATTR_DEVICE_FRIENDLY_NAME_A, narrow, &size) == 0 && SCardListReadersA(context, NULL, listed, &room) == 0);
    CHECK(size == room - 1 && memcmp(narrow, listed, size) == 0);
}

static int select_purse(void) {
    SCARDHANDLE card;
    char names[256];
    BYTE answer[300];
    DWORD size = sizeof names, room = sizeof answer;
    CHECK(SCardEstablishContext(SCARD_SCOPE_USER, NULL, NULL, &context) == 0 && SCardListReadersA(context, NULL, names, &size) == 0);
    CHECK(SCardConnectA(context, names, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, &card, NULL) == 0);
    return SCardTransmit(card, SCARD_PCI_T1, SELECT, sizeof SELECT, NULL, answer, &room) == 0;
}

static int play(const char *role) {
    STARTUPINFOA startup = {.cb = sizeof startup};
    PROCESS_INFORMATION child;
    if (strcmp(role, "crash") == 0 && !select_purse()) *(volatile int *)NULL = 0;
    if (strcmp(role, "exit") == 0 && !select_purse()) return -1;
    if (strcmp(role, "alone") == 0) CHECK(SCardEstablishContext(SCARD_SCOPE_USER, NULL, NULL, &context) == SCARD_E_NO_SERVICE);
    if (strcmp(role, "parent") == 0) CHECK(CreateProcessA(NULL, (char[]){"calls.exe child"}, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child));
    if (strcmp(role, "parent") == 0 || strcmp(role, "child") == 0) {
        printf("%s waits\n", role);
        fflush(stdout);
        Sleep(INFINITE);
    }
    return 0;
}

int main(int count, char **arguments) {
    SCARDHANDLE card, other;
    DWORD result;
    if (count > 1) return play(arguments[1]);
    CHECK(SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context) == 0 && SCardIsValidContext(context) == 0);
    check_lists();
    CHECK(SCardConnectA(context, "none", SCARD_SHARE_SHARED, SCARD_PROTOCOL_Tx, &card, NULL) == SCARD_E_UNKNOWN_READER);
    CHECK(SCardConnectW(context, NAME, SCARD_SHARE_SHARED, SCARD_PROTOCOL_Tx, &card, NULL) == 0);
    CHECK(SCardConnectW(context, NAME, SCARD_SHARE_EXCLUSIVE, SCARD_PROTOCOL_Tx, &other, NULL) == SCARD_E_SHARING_VIOLATION);

    const HANDLE waiter = CreateThread(NULL, 0, await_removal, NULL, 0, NULL);
    check_card(card); /* beside the other thread's wait */
    check_name(card);
    do CHECK(SCardCancel(context) == 0);
    while (WaitForSingleObject(waiter, 10) == WAIT_TIMEOUT);
    CHECK(GetExitCodeThread(waiter, &result) && result == (DWORD)SCARD_E_CANCELLED);

    CHECK(SCardDisconnect(card, SCARD_RESET_CARD) == 0 && SCardBeginTransaction(card) == SCARD_E_INVALID_HANDLE);
    CHECK(SCardReleaseContext(context) == 0 && SCardIsValidContext(context) == SCARD_E_INVALID_HANDLE);
    puts("all calls hold");
    return 0;
}
