// The order of ORDER BY, as the gateway has it.

const xsd = "http://www.w3.org/2001/XMLSchema#";
const integers = /^(integer|long|int|short|byte|(non)?(Positive|Negative|positive|negative)Integer|unsigned(Long|Int|Short|Byte))$/;

const year = String.raw`(?<year>-?\d{4,})`, month = String.raw`(?<month>0[1-9]|1[0-2])`, day = String.raw`(?<day>0[1-9]|[12]\d|3[01])`;
const time = String.raw`(?<hour>[01]\d|2[0-4]):(?<minute>[0-5]\d):(?<second>[0-5]\d(\.\d+)?)`;
const moments = Object.entries({
  dateTime: `${year}-${month}-${day}T${time}`, date: `${year}-${month}-${day}`, time,
  gYearMonth: `${year}-${month}`, gYear: year, gMonthDay: `--${month}-${day}`, gMonth: `--${month}`, gDay: `---${day}`,
}).map(([type, form]) => [type, new RegExp(String.raw`^${form}(Z|(?<sign>[+-])(?<hours>\d\d):(?<minutes>\d\d))?$`)]);
const duration = /^(-?)P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?$/;

const [unbound, blank, iri, number, moment] = [0, 1, 2, 3, 4];
const [lasting, boolean, text, triple] = [0, 1, 2, 3].map((n) => moment + moments.length + n);

// keyOf returns a list that compare takes part by part.
export function keyOf(term) {
  if (!term) return [unbound];
  const { type, value, datatype = "" } = term;
  if (type === "triple") return [triple, ...[value.subject, value.predicate, value.object].map(keyOf)];
  if (type === "bnode" || type === "uri") return [type === "uri" ? iri : blank, byCodePoint(value)];
  const language = term["xml:lang"] ?? "";
  return (datatype.startsWith(xsd) && valueKey(datatype.slice(xsd.length), value)) ||
    [text, byCodePoint(value), language ? "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString" : datatype || `${xsd}string`, language];
}

export function compare(a, b) {
  for (let i = 0; i < Math.min(a.length, b.length); i++) {
    const order = Array.isArray(a[i]) ? compare(a[i], b[i]) : (a[i] > b[i]) - (a[i] < b[i]);
    if (order) return order;
  }
  return 0;
}

// JavaScript compares UTF-16, in which surrogates come before U+E000.
const byCodePoint = (string) => string.replace(/[\ud800-\uffff]/g, (c) => String.fromCharCode(c.charCodeAt(0) + (c < "\ue000" ? 0x2000 : -0x800)));

// valueKey returns undefined for a literal that sorts as text.
function valueKey(type, value) {
  if (type === "boolean") return /^(true|false|0|1)$/.test(value) ? [boolean, Number(value === "true" || value === "1")] : undefined;
  if (type === "double" || type === "float") {
    if (value === "NaN") return [number, 0];
    if (!/^[+-]?(INF|(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)$/.test(value)) return undefined;
    const rough = Number(value.replace("INF", "Infinity"));
    return [number, 1, type === "float" ? Math.fround(rough) : rough];
  }
  if (integers.test(type) ? /^[+-]?\d+$/.test(value) : type === "decimal" && /^[+-]?(\d+\.?\d*|\.\d+)$/.test(value)) {
    // Numbers that round to one double are told apart by their digits.
    const [whole, fraction = ""] = value.split(".");
    return [number, 1, Number(value), BigInt(whole + fraction.slice(0, 40).padEnd(40, "0"))];
  }
  return /^(d|yearMonthD|dayTimeD)uration$/.test(type) ? durationKey(value) : momentKey(type === "dateTimeStamp" ? "dateTime" : type, value);
}

// days counts from any fixed day. The calendar repeats every 400 years, which takes any year into the range of Date.
function days(year, month, day) {
  const cycles = Math.floor(year / 400);
  return cycles * 146_097 + Date.UTC(2000 + year - 400 * cycles, month - 1, day) / 86_400_000;
}

// A moment without a zone counts as UTC.
function momentKey(type, value) {
  const rank = moments.findIndex(([name]) => name === type);
  const fields = moments[rank]?.[1].exec(value)?.groups;
  if (!fields) return undefined;
  const { year = 1972, month = 1, day = 1, hour = 0, minute = 0, second = 0, sign, hours = 0, minutes = 0 } = fields;
  const zone = (sign === "-" ? -1 : 1) * (60 * hours + Number(minutes));
  return [moment + rank, 1440 * days(Number(year), month, day) + 60 * (type === "time" ? hour % 24 : hour) + Number(minute) - zone, Number(second)];
}

// Months differ in length, so durations are compared by where they end after September 1696, as XML Schema does first.
function durationKey(value) {
  const [matched, minus, ...fields] = duration.exec(value) ?? [];
  if (!matched) return undefined;
  const [years, months, wholeDays, hours, minutes, seconds] = fields.map((field) => (minus ? -1 : 1) * (field ?? 0));
  return [lasting, 86_400 * (days(1696 + years, 9 + months, 1) + wholeDays) + 3600 * hours + 60 * minutes + seconds];
}
