package setting

import "strings"

const anyCard = ""

// otherNames gives the field for the specifications' terms, offices' headers and the names that show prints.
var otherNames = map[string]map[string]string{
	anyCard: byName(map[string]string{
		"number":    "card-number card-no card-no. 卡号 卡片编号 卡片号码",
		"terminal":  "terminal-number terminal-id 终端号 终端编号 终端机编号",
		"state":     "status 状态 卡状态 卡片状态",
		"interface": "接口 界面 通信方式",
		"uid":       "物理卡号 芯片号",
		"starts":    "start-date 启用日期 应用启用日期 生效日期 起始日期",
		"expires":   "expiry expiry-date 有效期 有效期至 有效日期 应用有效日期 失效日期 到期日 到期日期 截止日期",
		"issuer":    "发卡机构代码 发卡机构标识 发卡机构 发卡方标识 发卡方代码",
		"province":  "省级代码 省代码 省份代码",
		"pin":       "密码 个人密码 口令",
	}),
	"transit": byName(map[string]string{
		"number":              "serial pan purse.public-data.serial 应用序列号 主账号",
		"issuer":              "purse.public-data.issuer",
		"starts":              "purse.public-data.starts",
		"expires":             "purse.public-data.expires",
		"application-type":    "purse.public-data.application-type 应用类型 应用类型标识",
		"application-version": "purse.public-data.version 应用版本",
		"issuer-data":         "purse.public-data.issuer-data 发卡机构自定义数据",
		"province":            "purse.management.province",
		"city":                "purse.management.city 城市代码",
		"interoperability":    "purse.management.interoperability 互通卡种 互联互通标识",
		"card-kind":           "kind purse.management.kind 卡种 卡种类型 卡类型 卡片类型",
		"balance":             "余额 初始余额 卡内余额 钱包余额",
		"balance-limit":       "余额上限 最大余额",
		"overdraft":           "透支限额",
		"overdrawn":           "透支金额 已透支金额",
		"online-counter":      "purse.online-counter 联机交易序号",
		"offline-counter":     "purse.offline-counter 脱机交易序号",
		"atc":                 "cash.atc 应用交易计数器",
		"pin-tries":           "pin.tries",
		"pin-try-limit":       "pin.try-limit try-limit",
		"holder.name":         "name holder-name purse.holder.name 姓名 持卡人 持卡人姓名",
		"holder.id-number":    "id-number purse.holder.id-number 证件号 证件号码 身份证号 身份证号码 持卡人证件号码",
		"holder.id-type":      "id-type purse.holder.id-type 证件类型 持卡人证件类型",
		"holder.staff":        "staff purse.holder.staff 本行职工标识",
		"holder.type":         "purse.holder.type 卡类型标识",
	}),
	"psam": byName(map[string]string{
		"terminal":           "number", // as show and the manifest have it
		"serial":             "序列号 psam序列号 psam卡号",
		"transaction-number": "终端交易序号 交易序号",
	}),
	"lock": byName(map[string]string{"number": "cid", "label": "标签 应用标签"}),
}

// codes gives the values that have words of their own.
var codes = map[string]map[string]string{
	"card-kind": byName(map[string]string{
		"01": "ordinary 普通 普通卡", "02": "student 学生 学生卡", "03": "senior 老人 老人卡 老年卡", "04": "test 测试 测试卡", "05": "military 军人 军人卡",
	}),
	"holder.id-type": byName(map[string]string{"00": "身份证 居民身份证", "01": "军官证", "02": "护照", "03": "入境证", "04": "临时身份证", "05": "其他 其它"}),
	"interface":      byName(map[string]string{"contactless": "非接 非接触 非接触式"}),
}

var (
	amounts  = []string{"balance", "balance-limit", "overdraft", "overdrawn"}
	freeText = []string{"holder.name", "holder.id-number", "label"}
)

// byName turns each meaning's list of names into each name's meaning.
func byName(lists map[string]string) map[string]string {
	meanings := map[string]string{}
	for meaning, names := range lists {
		for name := range strings.FieldsSeq(names) {
			meanings[name] = meaning
		}
	}
	return meanings
}
