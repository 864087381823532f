package logs

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/iso7816"
)

const (
	readsTerminal = "00B0960006 0000000000019000"
	selectsPSAM   = "00A404000C4D4F542E43505453414D3031 9000"
	signs         = "807000002411223344000000" + "0000C8062026010109000001004990000000000017" + "09991000FFFFFFFF08 00000001254466119000"
	credits       = "80720000048FA4AB2F 9000"
)

var purchaseLog = []string{"00A40000023F00 9000", readsTerminal, selectsPSAM, selects, balance, missing, initializes, signs, debits, credits}

func arrows(exchanges ...string) string {
	return "> " + strings.ReplaceAll(strings.ReplaceAll(strings.Join(exchanges, "\n>"), " ", "\n< "), "\n>", "\n> ") + "\n"
}

func each(format, between string) func([]byte) string {
	return func(b []byte) string {
		parts := make([]string, len(b))
		for i, v := range b {
			parts[i] = fmt.Sprintf(format, v)
		}
		return strings.Join(parts, between)
	}
}

func within(open, shut string, spell func([]byte) string) func([]byte) string {
	return func(b []byte) string { return open + spell(b) + shut }
}

var (
	prefixes = []string{
		"", "  ", "[09:00:00.120] ", "2026-01-01 09:00:00,120 INFO  [main] c.x.CardService - ", "2026/1/1 9:00:00 ", "1767229260123 ", "[  12.345678] ",
		"01-01 09:00:00.100  4321  4350 D NfcUtil: ", "D/Card    ( 4321): ", "I (1234) rc522: ", "2026年01月01日 09时00分00秒 ", "【调试】", "20260101090000 ",
		"Jan  1 09:00:00 gate validator[812]: ", "\x1b[32m[DEBUG]\x1b[0m ", "reader.c:128 ", "#@ ", "@ ", "@: ", "2026-01-01T09:00:00.120+08:00\t", "<INFO> ",
		"[0x7f3a9c001700] ", "09:00:00:120|DEBUG|", "[SendThread-2] ", "(@) ",
	}
	directions = [][2]string{
		{"> ", "< "}, {"<< ", ">> "}, {"=> ", "<= "}, {"--->", "<---"}, {"→ ", "← "}, {"TX: ", "RX: "}, {"RX: ", "TX: "}, {"[TX] ", "[RX] "}, {"Tx=", "Rx="},
		{"send: ", "recv: "}, {"Send APDU: ", "Recv APDU: "}, {"CMD:", "RSP:"}, {"C-APDU: ", "R-APDU: "}, {"C: ", "R: "}, {"S:", "R:"}, {"Query: ", "Result: "},
		{"transceive in: ", "transceive out: "}, {"out: ", "in: "}, {"sendApdu() cmd = ", "sendApdu() resp = "}, {"write ", "read "}, {"APDU ", "APDU "},
		{"发送：", "接收："}, {"发→◇", "收←◆"}, {"发送指令:", "返回数据:"}, {"下发 ", "上送 "}, {"命令＝", "应答＝"}, {"终端→卡片：", "卡片→终端："}, {"甲：", "乙："},
		{"PCD->PICC: ", "PICC->PCD: "}, {"IFD: ", "ICC: "}, {"Terminal --> Card ", "Terminal <-- Card "}, {"", ""}, {"> ", ""},
		{"send(L): ", "recv(L): "}, {"TX[L] ", "RX[L] "}, {"send len=L data=", "recv len=L data="}, {"Sent L bytes: ", "Got L bytes: "},
		{"发送L字节：", "收到L字节："}, {"TX L: ", "RX L: "}, {"TX L ", "RX L "}, {"发送 长度:L 数据:", "接收 长度:L 数据:"},
	}
	spellings = []func([]byte) string{
		each("%02X", ""), each("%02x", ""), each("%02X", " "), each("%02x ", ""), each("%02X", "-"), each("%02x", ":"), each("%02X", ","), each("%02X", ", "),
		each("0x%02X", " "), each("0x%02x", ", "), each("%02Xh", " "), each(`\x%02x`, ""), each("(byte)0x%02X", ", "), each("%#x", " "), each("%02X", "　"),
		within("[", "]", each("%02X", " ")), within("<", ">", each("%02x", "")), within(`"`, `"`, each("%02X", "")), within("{", "}", each("0x%02X", ",")),
		within("[", "]", each("%d", ", ")), within("[", "]", each("'%#x'", ", ")), within("b'", "'", each(`\x%02x`, "")),
		func(b []byte) string { return strings.Join(strings.Fields(fmt.Sprint(signed(b))), ", ") },
	}
	statuses = []string{
		"", "", "", "", "%[1]s SW=%02[3]X%02[4]X", "%[1]s, SW1=%02[3]X, SW2=%02[4]X", "%[1]s 状态字：%02[3]X%02[4]X", "%[1]s\n%[5]sSW: %02[3]X %02[4]X",
		"%[2]s (SW=%02[3]X%02[4]X)", "%[2]s (12 ms)", "%[2]s 耗时:12ms", "%[2]s // 成功", "%[2]s OK", "%[1]s sw=0x%02[3]X%02[4]X",
	}
	noises = []string{
		"", "", "", "heartbeat ok\n", "余额: 100.00 元\n", "card number 3104990000000000017\n", "MAC1=25446611\n", "connected to 192.168.1.20:8080\n", "\n",
		"ret=0\n", "-----------------\n",
	}
)

func signed(b []byte) (numbers []int8) {
	for _, v := range b {
		numbers = append(numbers, int8(v))
	}
	return numbers
}

var mixtures = flag.Int("mixtures", 600, "how many mixtures of logging habits to try")

// TestMixedHabits writes one purchase in seeded mixtures of the ways in which people log.
func TestMixedHabits(t *testing.T) {
	random := rand.New(rand.NewPCG(18, 1))
	for range *mixtures {
		prefix, direction := prefixes[random.IntN(len(prefixes))], directions[random.IntN(len(directions))]
		spell, status, noise := spellings[random.IntN(len(spellings))], statuses[random.IntN(len(statuses))], noises[random.IntN(len(noises))]
		var log strings.Builder
		number := 0
		start := func() string {
			number++
			return strings.Replace(prefix, "@", fmt.Sprint(number), 1)
		}
		for _, exchange := range purchaseLog {
			for who, digits := range strings.Fields(exchange) {
				b, head := iso7816.MustHex(digits), start()
				text, n := spell(b), len(b)
				if who == 1 && status != "" && (n > 2 || strings.HasPrefix(status, "%[2]")) {
					text = fmt.Sprintf(status, spell(b[:n-2]), text, b[n-2], b[n-1], head)
				}
				if strings.Contains(status, "%[1]") && who == 1 && n > 2 {
					n -= 2
				}
				log.WriteString(head + strings.Replace(direction[who], "L", fmt.Sprint(n), 1) + text + "\n")
				if noise != "" && random.IntN(3) == 0 {
					log.WriteString(start() + noise)
				}
			}
		}
		if got, reading := readAll(t, log.String()); !slices.Equal(got, purchaseLog) || len(reading.Doubts()) > 0 {
			t.Fatalf("this log:\n%s\ngives %q\nwith %q", &log, got, reading.Doubts())
		}
	}
}

var three = []string{selects, balance, missing}

const fciRows = "6F 31 84 08 A0 00 00 06 32 01 01 05 A5 25 9F 08\n@01 02 9F 0C 1E 09 99 10 00 FF FF FF FF 02 01 03\n" +
	"@10 49 90 00 00 00 00 00 17 20 20 01 01 20 40 12\n@31 00 00 90 00\n"

func rows(start string) string { return strings.ReplaceAll(fciRows, "@", start) }

var writtenHabits = []struct {
	name, log string
	want      []string
}{
	{"one line a pair", "00A4040008A00000063201010500 -> " + fci + "9000\n805C000204 -> 00002710 9000\n00B0850000 -> 6A82\n", three},
	{"two arrows a line", "--> 805C000204 --> 000027109000\n--> 00B0850000 --> 6A82\n", three[1:]},
	{"two words a line", "apdu=805C000204 resp=00002710 sw=9000 cost=12\napdu=00B0850000 resp= sw=6A82 cost=3\n", three[1:]},
	{"two Chinese words a line", "读余额 发送：80 5C 00 02 04，返回：00 00 27 10 90 00。\n读文件 发送：00 B0 85 00 00，返回：6A 82。\n", three[1:]},
	{"only a space between", "805C000204 000027109000\n00B0850000 6A82\n", three[1:]},
	{"CSV", "time,command,response,ms\n09:00:00,805C000204,000027109000,12\n09:00:01,00B0850000,6A82,3\n", three[1:]},
	{"CSV with a status column", "序号,指令,数据,状态\n1,805C000204,00002710,9000\n2,00B0850000,,6A82\n", three[1:]},
	{"CSV of spaced bytes", "1,80 5C 00 02 04,00 00 27 10 90 00\n2,00 B0 85 00 00,6A 82\n", three[1:]},
	{"CSV with a direction", "1767229260,TX,805C000204\n1767229260,RX,000027109000\n1767229261,TX,00B0850000\n1767229261,RX,6A82\n", three[1:]},
	{"tabs", "1\t80 5C 00 02 04\t00 00 27 10\t90 00\n2\t00 B0 85 00 00\t\t6A 82\n", three[1:]},
	{"a table", "| 步骤 | 命令 | 响应 |\n|---|---|---|\n| 读余额 | `805C000204` | `000027109000` |\n| 读文件 | `00B0850000` | `6A82` |\n", three[1:]},
	{"the mark after the bytes", "805C000204 (sent)\n000027109000 (received)\n00B0850000 (sent)\n6A82 (received)\n", three[1:]},
	{"the mark on a line before", "Send:\n  80 5C 00 02 04\nReceive:\n  00 00 27 10 90 00\nSend:\n  00 B0 85 00 00\nReceive:\n  6A 82\n", three[1:]},
	{"a label for each step", "选择应用:00A4040008A00000063201010500\n选择应用结果:" + fci + "9000\n读余额:805C000204\n余额:000027109000\n读05文件:00B0850000\n05文件:6A82\n", three},
	{"a file in the label", "send read 0015 file: 00B0950000\nrecv read 0015 file: " + public + "9000\n", []string{"00B0950000 " + public + "9000"}},
	{"the status first", "cmd: 805C000204\nSW=9000, data=00002710\ncmd: 00B0850000\nSW=6A82, data=\n", three[1:]},
	{"the status on a line before", "发送: 805C000204\n状态码: 9000\n返回数据: 00002710\n发送: 00B0850000\n状态码: 6A82\n", three[1:]},
	{"data and status on lines", "APDU: 805C000204\nData: 00 00 27 10\nSW1SW2: 9000\nAPDU: 00B0850000\nData:\nSW1SW2: 6A82\n", three[1:]},
	{"the status before the data", ">> 805C000204\n<< SW=9000 00002710\n>> 00B0850000\n<< SW=6A82\n", three[1:]},
	{"SW1 and SW2 on lines", "Command: 805C000204\nResponse: 00002710\nSW1: 90\nSW2: 00\n", three[1:2]},
	{"a decimal status", "send 805C000204\nrecv <00002710> sw1:144 sw2:0\nsend 00B0850000\nrecv sw=27266\n", three[1:]},
	{"an expectation", "Send: 00B0850000\nExpect: 9000\nRecv: 6A82\n", three[2:]},
	{"apdutool", "CLA: 80, INS: 5c, P1: 00, P2: 02, Lc: 00, Le: 04, 00, 00, 27, 10, SW1: 90, SW2: 00\n", three[1:2]},
	{"a numbered list", "1. 805C000204\n   000027109000\n2. 00B0850000\n   6A82\n", three[1:]},
	{"a bracket for each byte", "tx [80][5C][00][02][04]\nrx [00][00][27][10][90][00]\n", three[1:2]},
	{"a serial terminal", "[09:00:00.120]# SEND HEX/5 >>>\n80 5C 00 02 04\n[09:00:00.130]# RECV HEX/6 <<<\n00 00 27 10 90 00\n", three[1:2]},
	{"a vendor's library", "dc_cpuapdu(icdev=180, slen=5, sbuff=805C000204)\ndc_cpuapdu ret=0, rlen=6, rbuff=000027109000\n", three[1:2]},
	{"a return code", "send 805C000204\nret=9000, recv 00002710\nsend 00B0850000\nret=6A82\n", three[1:]},
	{"a balance that ends as a status does", "> 805C000204\n< 00002710 SW:9000\n> 805C000204\n< 00009000 SW:9000\n", []string{balance, "805C000204 000090009000"}},
	{"by field", "CLA=80 INS=5C P1=00 P2=02 Le=04\nData=00002710 SW=9000\nCLA: 00, INS: A4, P1: 04, P2: 00, Data: A000000632010105\nData=" + fci + " SW=9000\n", []string{balance, selectsBare}},
	{"pyscard's tuple", "send [128, 92, 0, 2, 4]\nrecv ([0, 0, 39, 16], 144, 0)\nsend [0, 176, 133, 0, 0]\nrecv ([], 106, 130)\n", three[1:]},
	{"pyscard's print", "> 80 5C 00 02 04\n< [0, 0, 39, 16] 0x90 0x0\n> 00 B0 85 00 00\n< [] 6a 82\n", three[1:]},
	{"Python's bytes", `tx b'\x80\\\x00\x02\x04'` + "\n" + `rx b"\x00\x00'\x10\x90\x00"` + "\n" + `tx b'00b0850000'` + "\n" + `rx bytearray(b'j\x82')` + "\n", three[1:]},
	{"printf without padding", "tx: ffffff80 5c 0 2 4\nrx: 0 0 27 10 ffffff90 0\ntx: 0 b0 85 0 0\nrx: 6a 82\n", three[1:]},
	{"no space after the mark", "TX805C000204\nRX000027109000\nTX00B0850000\nRX6A82\n", three[1:]},
	{"full-width digits", "发送：８０５Ｃ０００２０４\n接收：００００２７１０９０００\n", three[1:2]},
	{"XML", "<log>\n<cmd>805C000204</cmd><rsp>000027109000</rsp>\n<cmd>00B0850000</cmd>\n<rsp>6A82</rsp>\n</log>\n", three[1:]},
	{"rows", "TX 00 A4 04 00 08 A0 00 00\n   06 32 01 01 05 00\nRX " + rows("   "), three[:1]},
	{"rows that repeat the mark", "TX: 00 A4 04 00 08 A0 00 00\nTX: 06 32 01 01 05 00\nRX: " + rows("RX: "), three[:1]},
	{"rows that repeat the prefix", "09:00:00 D nfc: TX 00A4040008A00000063201010500\n09:00:00 D nfc: RX " + rows("09:00:00 D nfc: "), three[:1]},
	{"a hex dump", "Outgoing APDU (5 bytes):\n00000000  80 5c 00 02 04  |.\\...|\nIncoming APDU (6 bytes):\n00000000  00 00 27 10 90 00  |..'...|\n" +
		"Outgoing APDU (5 bytes):\n0000: 00 B0 95 00 00   .....\nIncoming APDU (32 bytes):\n0000: 09 99 10 00 FF FF FF FF 02 01 03 10 49 90 00 00   ............I...\n" +
		"0010: 00 00 00 17 20 20 01 01 20 40 12 31 00 00 90 00   ....  .. @.1....\n", []string{balance, "00B0950000 " + public + "9000"}},
	{"a row that ends as a status does", "> 00B0950000\n< 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 90 00\n  11 12 90 00\n", []string{"00B0950000 0102030405060708090A0B0C0D0E900011129000"}},
	{"T=0 on the wire", "> 80 72 00 00 04\n< 72\n> 8F A4 AB 2F\n< 90 00\n> 00 B0 96 00 06\n< B0 00 00 00 00 00 01 90 00\n", []string{credits, readsTerminal}},
	{"blocks of ISO/IEC 14443-4", "发送:E0 80\n接收:05 78 80 70 02\n发送:02 80 5C 00 02 04\n接收:F2 01\n发送:F2 01\n接收:12 00 00 27\n发送:A3\n接收:03 10 90 00\n" +
		"发送:0A 01 00 B0 85 00 00\n接收:0A 01 6A 82\n", []string{"ATR 3B80800101", balance, missing}},
	{"blocks with their CRC", "PCD: 03 80 5C 00 02 04 2D 86\nPICC: 03 00 00 27 10 90 00 F3 6B\n", three[1:2]},
	{"blocks of T=1", "-> 00 00 05 80 5C 00 02 04 DF\n<- 00 00 06 00 00 27 10 90 00 A1\n", three[1:2]},
	{"a PN532", "TX: 00 00 FF 08 F8 D4 40 01 80 5C 00 02 04 09 00\nRX: 00 00 FF 00 FF 00\nRX: 00 00 FF 09 F7 D5 41 00 00 00 27 10 90 00 23 00\n", three[1:2]},
	{"CCID", "-> 6F 05 00 00 00 00 07 00 00 00 80 5C 00 02 04\n<- 80 06 00 00 00 00 07 00 00 00 00 00 27 10 90 00\n", three[1:2]},
	{"a length byte", "send 05805C000204\nrecv 06000027109000\nsend 0500B0850000\nrecv 026A82\n", three[1:]},
	{"an error that repeats the exchange", "TX 00B0850000\nRX 6A82\nERROR apdu 00B0850000 failed, sw=6A82\nTX 805C000204\nRX 000027109000\nbalance result: 00002710\n", []string{missing, balance}},
	{"the same exchange twice", "TX 805C000204\nRX 000027109000\nTX 805C000204\nRX 000027109000\n", []string{balance, balance}},
	{"a malformed command that was refused", "TX 805C000204\nRX 000027109000\nTX 805001020B0100\nRX 6700\n", []string{balance, "805001020B0100 6700"}},
	{"a vendor's command", "D1EE0000020102\n9000\n", nil},
	{"two threads", "[PSAM] send 00B0960006\n[CARD] send 805C000204\n[PSAM] recv 0000000000019000\n[CARD] recv 000027109000\n", []string{readsTerminal, balance}},
	{"power", "复位应答：3B 80 80 01 01\nUID: 5C000017\n> 805C000204\n< 000027109000\n", []string{"ATR 3B80800101", "UID 5C000017", balance}},
	{"two threads, the short answer first", "[PSAM] send 80720000048FA4AB2F\n[CPU] send 805C000204\n[PSAM] recv 9000\n[CPU] recv 000027109000\n", []string{credits, balance}},
	{"offsets after a prefix", "[ 1.5] tx: 00000000: 00 b0 96 00 06\n[ 1.6] rx: 00000000: 00 00 00 00 00 01 90 00\n", []string{readsTerminal}},
	{"ranges after a prefix", "D/HEX send: 0000-000F: 80 5C 00 02 04    .\\...\nD/HEX recv: 0000-000F: 00 00 27 10 90 00    ..'...\n", three[1:2]},
	{"addresses after a prefix", "I (9) TX: 0x3ffb4280   80 5c 00 02 04   |.\\...|\nI (9) RX: 0x3ffb4290   00 00 27 10 90 00   |..'...|\n", three[1:2]},
	{"xxd", "send:\n00000000: 805c 0002 04     .\\...\nrecv:\n00000000: 0000 2710 9000   ..'...\n", three[1:2]},
	{"a negative char of FF", "tx: 00 ffffff84 00 00 04\nrx: 01 ffffffff 02 03 ffffff90 00\n", []string{"0084000004 01FF02039000"}},
	{"a letter as the first byte", "Sending: 0 84 0 0 4\nResponse: D CC 3D 1E 90 0\n", []string{"0084000004 0DCC3D1E9000"}},
	{"Rust's hex lists", "tx [80, 72, 0, 0, 4, 1, 2, 3, 4]\nrx [90, 0]\ntx [0, 84, 0, 0, 4]\nrx [1, 2, 3, 4, 90, 0]\n", []string{"807200000401020304 9000", "0084000004 010203049000"}},
	{"Python's escaped quote", `tx b'\x80\\\x00\x02\x04'` + "\n" + `rx bytearray(b"\x00\x00\'\x10\x90\x00")`, three[1:2]},
	{"Python's bytes that spell hex", `tx b'\x00\xb0\x95\x00\x00'` + "\nrx b'a1'\n", []string{"00B0950000 6131"}},
	{"Visual Basic", "发送 &H80, &H5C, &H0, &H2, &H4\n返回 &H0, &H0, &H27, &H10, &H90, &H0\n", three[1:2]},
	{"a web page", "--&gt; 80&nbsp;5C&nbsp;00&nbsp;02&nbsp;04<br>\n&lt;-- 00002710&nbsp;9000<br>\n", three[1:2]},
	{"a letter before the answer", "805C000204 SW9000 R00002710\n", three[1:2]},
	{"a number that looks like a status", "send 00C0000002\nrecv 01026104\n余额: 9000\nsend 00C0000004\nrecv 010203049000\n", []string{"00C0000002 01026104", "00C0000004 010203049000"}},
	{"JSON with identifiers", `{"msg":"tx","hex":"805C000204","trace_id":"4bf92f35"}` + "\n" + `{"msg":"rx","hex":"000027109000","trace_id":"4bf92f35"}`, three[1:2]},
	{"header and data", "send header: 80 72 00 00 04\nsend data: 8F A4 AB 2F\nrecv sw: 90 00\n", []string{credits}},
	{"a length of four digits", "S 0005 805C000204\nR 0006 000027109000\nS 0005 00B0950000\nR 0032 " + public + "9000\n", []string{balance, "00B0950000 " + public + "9000"}},
	{"a row number that could head a block", "\"13\";\"80 5C 00 02 04\";\"00 00 27 10\";\"90 00\"\n", three[1:2]},
	{"no line end between exchanges", "send:805C000204 recv:000027109000 send:00B0850000 recv:6A82", three[1:]},
	{"JSON Lines, sorted", `{"rx":"00002710","sw":"9000","t":1767229260,"tx":"805C000204"}` + "\n" + `{"rx":"","sw":"6A82","t":1767229261,"tx":"00B0850000"}`, three[1:]},
	{"JSON Lines, a side each", `{"ts":1,"dir":"tx","data":"805C000204"}` + "\n" + `{"ts":2,"dir":"rx","data":"000027109000"}`, three[1:2]},
	{"JSON messages", `{"level":"debug","msg":"发送: 80 5C 00 02 04"}` + "\n" + `{"level":"debug","msg":"接收: 00 00 27 10 90 00"}`, three[1:2]},
	{"JSON arrays", `[["805C000204","000027109000"],["00B0850000","6A82"]]`, three[1:]},
	{"JSON numbers", `[{"request":[128,92,0,2,4],"reply":[0,0,39,16,144,0]}]`, three[1:2]},
	{"JSON after a prefix", `09:00:00 INFO {"apdu":"805C000204","response":"000027109000"}` + "\n", three[1:2]},
}

func TestWrittenHabits(t *testing.T) {
	for _, tt := range writtenHabits {
		got, reading := readAll(t, tt.log)
		if !slices.Equal(got, tt.want) || (len(reading.Doubts()) > 0) != (tt.want == nil) {
			t.Errorf("%s gives\n%q\n%q", tt.name, got, reading.Doubts())
		}
	}
}
