package transit

import (
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

type tagInfo struct {
	name   string
	format decode.Format // nil for hex
}

var tagDictionary = map[iso7816.Tag]tagInfo{
	emv.FCI: {"fci", nil}, emv.FCIProprietary: {"proprietary", nil}, emv.FCIIssuerData: {"issuer_discretionary", nil},
	emv.Record: {"record", nil}, emv.Script: {"script", nil}, emv.TaggedAnswer: {"answer", nil}, emv.PlainAnswer: {"answer", nil},
	0x61: {"application", nil}, 0x71: {"early_script", nil},

	emv.ApplicationID:      {"aid", nil},
	emv.DFName:             {"name", asDFName},
	0x50:                   {"label", decode.AsText},
	0x87:                   {"priority", nil},
	0x88:                   {"directory_sfi", nil},
	0x5F20:                 {"holder", decode.AsText},
	0x5F2D:                 {"language", decode.AsText},
	0x5F30:                 {"service_code", nil},
	0x9F11:                 {"code_table", nil},
	0x9F12:                 {"preferred_name", decode.AsText},
	0x9F1F:                 {"track_1_data", decode.AsText},
	0x9F42:                 {"application_currency", nil},
	0x9F44:                 {"currency_exponent", nil},
	0x9F61:                 {"holder_id", decode.AsText},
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
	emv.TerminalLowerLimit: {"terminal_lower_offline_limit", decode.AsNumber},
	emv.TerminalUpperLimit: {"terminal_upper_offline_limit", decode.AsNumber},
	emv.LogEntry:           {"log_entry", asLogEntry},
	emv.LogFormat:          {"log_format", asDOL},
	emv.LoadLogEntry:       {"load_log_entry", asLogEntry},
	emv.LoadLogFormat:      {"load_log_format", asDOL},
	emv.CashAuthorization:  {"cash_authorization", decode.AsText},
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
	emv.CardAuthData: {
		"authentication_data",
		asFields(decode.Record{{Key: "fdda_version", Size: 1}, {Key: "random", Size: 4}, {Key: "ctq", Size: 2, Format: asCTQ}, {Key: "extended_support", Size: 1, Format: asExtendedSupport}}),
	},

	emv.ATC:                  {"atc", decode.AsNumber},
	emv.LastOnlineATC:        {"last_online_atc", decode.AsNumber},
	emv.PINTries:             {"pin_tries", decode.AsNumber},
	emv.CardCurrency:         {"card_currency", nil},
	emv.CardCountry:          {"card_country", nil},
	emv.DefaultActions:       {"default_actions", asDefaultActions},
	emv.IssuerAuthOptions:    {"issuer_authentication", decode.AsBits(named(emv.IssuerAuthMandatory, "mandatory"))},
	emv.ForeignCurrencyLimit: {"foreign_currency_limit", decode.AsNumber},
	emv.ForeignCountryLimit:  {"foreign_country_limit", decode.AsNumber},
	emv.OfflineCountLower:    {"lower_offline_limit", decode.AsNumber},
	emv.OfflineCountUpper:    {"upper_offline_limit", decode.AsNumber},
	emv.OfflineTotalLower:    {"lower_total_limit", decode.AsBCDFen},
	emv.OfflineTotalUpper:    {"upper_total_limit", decode.AsBCDFen},
	emv.Available:            {"available", decode.AsBCDFen},
	emv.QuickOptions:         {"quick_pay_options", asQuickOptions},
	emv.CVMLimit:             {"cvm_limit", decode.AsBCDFen},
	emv.CTQ:                  {"ctq", asCTQ},
	emv.ResetThreshold:       {"reset_threshold", decode.AsBCDFen},
	emv.BalanceLimit:         {"balance_limit", decode.AsBCDFen},
	emv.PaymentLimit:         {"payment_limit", decode.AsBCDFen},
	emv.Balance:              {"balance", decode.AsBCDFen},
	emv.DepositLimit:         {"deposit_limit", decode.AsBCDFen},
	emv.DepositUsed:          {"deposit_used", decode.AsBCDFen},
	0x9F73:                   {"conversion_factor", nil},
	0x9F75:                   {"dual_currency_limit", decode.AsBCDFen},
	0x9F76:                   {"second_currency", nil},

	emv.Amount:          {"amount", decode.AsBCDFen},
	emv.OtherAmount:     {"other_amount", decode.AsBCDFen},
	emv.Currency:        {"currency", nil},
	emv.Country:         {"country", nil},
	emv.Date:            {"date", asShortDate},
	emv.Time:            {"time", nil},
	emv.TransactionType: {"type", decode.AsCode(map[uint16]string{0x00: "purchase", 0x01: "cash", 0x31: "inquiry", 0x60: "top-up"})},
	emv.Merchant:        {"merchant", decode.AsText},
	emv.Unpredictable:   {"unpredictable_number", nil},
	emv.TTQ:             {"ttq", asTTQ},
	emv.TVR:             {"tvr", asTVR},
	emv.TSI:             {"tsi", nil},
	emv.CashTerminal:    {"cash_terminal", decode.AsCode(map[uint16]string{0: "no", 1: "pays from the balance"})},
	emv.OffersSM:        {"sm_terminal", decode.AsCode(map[uint16]string{0: "RSA and 3DES", 1: "SM2 and SM4"})},
	emv.ExtendedMode:    {"mode", asMode},
	emv.Cryptogram:      {"cryptogram", nil},
	emv.CID:             {"cid", asCID},
	emv.IssuerData:      {"issuer_data", asFields(issuerData)},
	emv.ResponseCode:    {"response_code", decode.AsText},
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
	CashTransitData = decode.Record{
		{Key: "issuer", Size: 8}, {Key: "pan_sequence", Size: 1}, {Key: "pan", Size: 10}, {Key: "versions", Size: 2},
		{Key: "country", Size: 4}, {Key: "province", Size: 2}, {Key: "city", Size: 2}, {Key: "interoperability", Size: 2}, {Key: "reserved", Size: 1},
	}
	issuerData = decode.Record{
		{Key: "length", Size: 1}, {Key: "key_index", Size: 1}, {Key: "cryptogram_version", Size: 1}, {Key: "cvr", Size: 4, Format: asCVR},
		{Key: "algorithm", Size: 1, Format: decode.AsCode(map[uint16]string{0x01: "3des", 0x04: "sm4"})},
		{Key: "balance_form", Size: 2},
		{Key: "balance", Size: 5, Format: decode.AsBCDFen},
		{Key: "mac", Size: 4},
	}
	issuerAuthData = decode.Record{{Key: "arpc", Size: 8}, {Key: "response_code", Size: 2, Format: decode.AsText}}
)

// Tagged decodes a primitive data object of electronic cash. Its key is the
// object's name and its tag, as in balance_9f79.
func Tagged(tag iso7816.Tag, v []byte) decode.Node {
	if format := tagDictionary[tag].format; format != nil && len(v) > 0 {
		return format(tagKey(tag), v)
	}
	return decode.Hex(tagKey(tag), v)
}

func tagKey(tag iso7816.Tag) string {
	name := tagDictionary[tag].name
	if name == "" {
		name = "tag"
	}
	return name + "_" + strings.ToLower(tag.String())
}

// TaggedObjects decodes a run of TLV, with templates as groups. Malformed data comes as hex.
func TaggedObjects(tlv []byte) []decode.Node {
	const maxDepth = 8
	return taggedObjects(tlv, maxDepth)
}

func taggedObjects(tlv []byte, depth int) []decode.Node {
	objects, err := iso7816.ParseTLV(tlv)
	if err != nil || depth == 0 {
		return []decode.Node{decode.Hex("data", tlv)}
	}
	nodes := make([]decode.Node, len(objects))
	for i, object := range objects {
		if object.Tag.Constructed() {
			nodes[i] = decode.Group(tagKey(object.Tag), taggedObjects(object.Value, depth-1)...)
		} else {
			nodes[i] = Tagged(object.Tag, object.Value)
		}
	}
	return numberRepeats(nodes)
}

// TaggedValues decodes the data that a list describes, or gives it as hex if it does not fit.
func TaggedValues(dol iso7816.DOL, data []byte) []decode.Node {
	objects, err := dol.Split(data)
	if err != nil {
		return decode.Record{{Key: "data", Size: decode.Rest}}.Decode(data)
	}
	nodes := make([]decode.Node, len(objects))
	for i, object := range objects {
		nodes[i] = Tagged(object.Tag, object.Value)
	}
	return numberRepeats(nodes)
}

// numberRepeats keeps keys unique where a tag repeats.
func numberRepeats(nodes []decode.Node) []decode.Node {
	seen := map[string]int{}
	for i, node := range nodes {
		if seen[node.Key]++; seen[node.Key] > 1 {
			nodes[i].Key += "_" + strconv.Itoa(seen[node.Key])
		}
	}
	return nodes
}
