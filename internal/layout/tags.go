package layout

import (
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/emv"
	"github.com/softcos/softcos/iso7816"
)

type tagInfo struct {
	name   string
	format Format // nil for hex
}

var tagDictionary = map[iso7816.Tag]tagInfo{
	emv.FCI: {"fci", nil}, emv.FCIProprietary: {"proprietary", nil}, emv.FCIIssuerData: {"issuer_discretionary", nil},
	emv.Record: {"record", nil}, emv.Script: {"script", nil}, emv.TaggedAnswer: {"answer", nil}, emv.PlainAnswer: {"answer", nil},
	0x61: {"application", nil}, 0x71: {"early_script", nil},

	emv.ApplicationID:      {"aid", nil},
	emv.DFName:             {"name", asDFName},
	0x50:                   {"label", AsText},
	0x87:                   {"priority", nil},
	0x88:                   {"directory_sfi", nil},
	0x5F20:                 {"holder", AsText},
	0x5F2D:                 {"language", AsText},
	0x5F30:                 {"service_code", nil},
	0x9F11:                 {"code_table", nil},
	0x9F12:                 {"preferred_name", AsText},
	0x9F1F:                 {"track_1_data", AsText},
	0x9F42:                 {"application_currency", nil},
	0x9F44:                 {"currency_exponent", nil},
	0x9F61:                 {"holder_id", AsText},
	0x9F62:                 {"holder_id_type", nil},
	0x9F63:                 {"product", nil},
	emv.Track2:             {"track_2", nil},
	emv.PAN:                {"pan", nil},
	emv.PANSequence:        {"pan_sequence", nil},
	emv.Expires:            {"expires", asShortDate},
	emv.Effective:          {"effective", asShortDate},
	emv.IssuerCountry:      {"issuer_country", nil},
	emv.AIP:                {"aip", asAIP},
	emv.AFL:                {"afl", asAFL},
	emv.PDOL:               {"pdol", asDOL},
	emv.CDOL1:              {"cdol1", asDOL},
	emv.CDOL2:              {"cdol2", asDOL},
	emv.DDOL:               {"ddol", asDOL},
	0x97:                   {"tdol", asDOL},
	emv.CVMList:            {"cvm_list", nil},
	emv.UsageControl:       {"usage_control", nil},
	emv.CardVersion:        {"version", nil},
	emv.IACDefault:         {"iac_default", asTVR},
	emv.IACDenial:          {"iac_denial", asTVR},
	emv.IACOnline:          {"iac_online", asTVR},
	emv.TerminalLowerLimit: {"terminal_lower_offline_limit", AsNumber},
	emv.TerminalUpperLimit: {"terminal_upper_offline_limit", AsNumber},
	emv.LogEntry:           {"log_entry", asLogEntry},
	emv.LogFormat:          {"log_format", asDOL},
	emv.LoadLogEntry:       {"load_log_entry", asLogEntry},
	emv.LoadLogFormat:      {"load_log_format", asDOL},
	emv.CashAuthorization:  {"cash_authorization", AsText},
	emv.TransitData:        {"transit_data", asFields(CashTransitData)},
	emv.ExtendedSupport:    {"extended_support", asExtendedSupport},

	emv.CAIndex:           {"ca_index", nil},
	emv.IssuerCertificate: {"issuer_certificate", nil},
	emv.IssuerRemainder:   {"issuer_remainder", nil},
	emv.IssuerExponent:    {"issuer_exponent", nil},
	emv.StaticSignature:   {"static_signature", nil},
	emv.StaticTagList:     {"static_tag_list", nil},
	emv.CardCertificate:   {"card_certificate", nil},
	emv.CardExponent:      {"card_exponent", nil},
	emv.CardRemainder:     {"card_remainder", nil},
	emv.DynamicSignature:  {"dynamic_signature", nil},
	emv.CardAuthData:      {"authentication_data", asFields(Record{{"fdda_version", 1, nil}, {"random", 4, nil}, {"ctq", 2, asCTQ}, {"extended_support", 1, asExtendedSupport}})},

	emv.ATC:                  {"atc", AsNumber},
	emv.LastOnlineATC:        {"last_online_atc", AsNumber},
	emv.PINTries:             {"pin_tries", AsNumber},
	emv.CardCurrency:         {"card_currency", nil},
	emv.CardCountry:          {"card_country", nil},
	emv.DefaultActions:       {"default_actions", asDefaultActions},
	emv.IssuerAuthOptions:    {"issuer_authentication", AsBits(named(emv.IssuerAuthMandatory, "mandatory"))},
	emv.ForeignCurrencyLimit: {"foreign_currency_limit", AsNumber},
	emv.ForeignCountryLimit:  {"foreign_country_limit", AsNumber},
	emv.OfflineCountLower:    {"lower_offline_limit", AsNumber},
	emv.OfflineCountUpper:    {"upper_offline_limit", AsNumber},
	emv.OfflineTotalLower:    {"lower_total_limit", AsBCDFen},
	emv.OfflineTotalUpper:    {"upper_total_limit", AsBCDFen},
	emv.Available:            {"available", AsBCDFen},
	emv.QuickOptions:         {"quick_pay_options", asQuickOptions},
	emv.CVMLimit:             {"cvm_limit", AsBCDFen},
	emv.CTQ:                  {"ctq", asCTQ},
	emv.ResetThreshold:       {"reset_threshold", AsBCDFen},
	emv.BalanceLimit:         {"balance_limit", AsBCDFen},
	emv.PaymentLimit:         {"payment_limit", AsBCDFen},
	emv.Balance:              {"balance", AsBCDFen},
	emv.DepositLimit:         {"deposit_limit", AsBCDFen},
	emv.DepositUsed:          {"deposit_used", AsBCDFen},
	0x9F73:                   {"conversion_factor", nil},
	0x9F75:                   {"dual_currency_limit", AsBCDFen},
	0x9F76:                   {"second_currency", nil},

	emv.Amount:          {"amount", AsBCDFen},
	emv.OtherAmount:     {"other_amount", AsBCDFen},
	emv.Currency:        {"currency", nil},
	emv.Country:         {"country", nil},
	emv.Date:            {"date", asShortDate},
	emv.Time:            {"time", nil},
	emv.TransactionType: {"type", AsCode(map[uint16]string{0x00: "purchase", 0x01: "cash", 0x31: "inquiry", 0x60: "top-up"})},
	emv.Merchant:        {"merchant", AsText},
	emv.Unpredictable:   {"unpredictable_number", nil},
	emv.TTQ:             {"ttq", asTTQ},
	emv.TVR:             {"tvr", asTVR},
	emv.TSI:             {"tsi", nil},
	emv.CashTerminal:    {"cash_terminal", AsCode(map[uint16]string{0: "no", 1: "pays from the balance"})},
	emv.OffersSM:        {"sm_terminal", AsCode(map[uint16]string{0: "RSA and 3DES", 1: "SM2 and SM4"})},
	emv.ExtendedMode:    {"mode", asMode},
	emv.Cryptogram:      {"cryptogram", nil},
	emv.CID:             {"cid", asCID},
	emv.IssuerData:      {"issuer_data", asFields(issuerData)},
	emv.ResponseCode:    {"response_code", AsText},
	emv.IssuerAuthData:  {"issuer_authentication_data", asFields(issuerAuthData)},
	emv.ScriptCommand:   {"command", nil},
	0x9F18:              {"script_id", nil},
	0x9F33:              {"terminal_capabilities", nil},
	0x9F34:              {"cvm_results", nil},
	0x9F35:              {"terminal_type", nil},
	0x9F45:              {"data_authentication_code", nil},
	0x9F4C:              {"dynamic_number", nil},
}

var (
	// CashTransitData is tag DF11.
	CashTransitData = Record{
		{"issuer", 8, nil}, {"pan_sequence", 1, nil}, {"pan", 10, nil}, {"versions", 2, nil},
		{"country", 4, nil}, {"province", 2, nil}, {"city", 2, nil}, {"interoperability", 2, nil}, {"reserved", 1, nil},
	}
	issuerData = Record{
		{"length", 1, nil}, {"key_index", 1, nil}, {"cryptogram_version", 1, nil}, {"cvr", 4, asCVR},
		{"algorithm", 1, AsCode(map[uint16]string{0x01: "3des", 0x04: "sm4"})}, {"balance_form", 2, nil}, {"balance", 5, AsBCDFen}, {"mac", 4, nil},
	}
	issuerAuthData = Record{{"arpc", 8, nil}, {"response_code", 2, AsText}}
)

// Tagged decodes a primitive data object of electronic cash. Its key is the
// object's name and its tag, as in balance_9f79.
func Tagged(tag iso7816.Tag, v []byte) Node {
	if format := tagDictionary[tag].format; format != nil && len(v) > 0 {
		return format(tagKey(tag), v)
	}
	return Hex(tagKey(tag), v)
}

func tagKey(tag iso7816.Tag) string {
	name := tagDictionary[tag].name
	if name == "" {
		name = "tag"
	}
	return name + "_" + strings.ToLower(tag.String())
}

// TaggedObjects decodes a run of TLV, with templates as groups. Malformed data comes as hex.
func TaggedObjects(tlv []byte) []Node {
	const maxDepth = 8
	return taggedObjects(tlv, maxDepth)
}

func taggedObjects(tlv []byte, depth int) []Node {
	objects, err := iso7816.ParseTLV(tlv)
	if err != nil || depth == 0 {
		return []Node{Hex("data", tlv)}
	}
	nodes := make([]Node, len(objects))
	for i, object := range objects {
		if object.Tag.Constructed() {
			nodes[i] = Group(tagKey(object.Tag), taggedObjects(object.Value, depth-1)...)
		} else {
			nodes[i] = Tagged(object.Tag, object.Value)
		}
	}
	return numberRepeats(nodes)
}

// TaggedValues decodes the data that a list describes, or gives it as hex if it does not fit.
func TaggedValues(dol iso7816.DOL, data []byte) []Node {
	objects, err := dol.Split(data)
	if err != nil {
		return Record{{"data", Rest, nil}}.Decode(data)
	}
	nodes := make([]Node, len(objects))
	for i, object := range objects {
		nodes[i] = Tagged(object.Tag, object.Value)
	}
	return numberRepeats(nodes)
}

// numberRepeats keeps keys unique where a tag repeats.
func numberRepeats(nodes []Node) []Node {
	seen := map[string]int{}
	for i, node := range nodes {
		if seen[node.Key]++; seen[node.Key] > 1 {
			nodes[i].Key += "_" + strconv.Itoa(seen[node.Key])
		}
	}
	return nodes
}
