const grouped = new Intl.NumberFormat('en', {maximumFractionDigits: 2});
const short = new Intl.NumberFormat('en', {notation: 'compact', maximumFractionDigits: 1});

export const number = n => grouped.format(n ?? 0);
export const compact = n => short.format(n);
export const plural = (n, noun) => `${number(n)} ${noun}${n === 1 ? '' : 's'}`;

export function bytes(n) {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(Math.floor(Math.log2(Math.max(n, 1)) / 10), units.length - 1);
  return `${(n / 1024 ** power).toFixed(power ? 1 : 0)} ${units[power]}`;
}

export function duration(micros) {
  if (micros < 1e3) return `${micros} µs`;
  return micros < 1e6 ? `${(micros / 1e3).toFixed(1)} ms` : `${(micros / 1e6).toFixed(2)} s`;
}

/** Seconds since 1970 as YYYY-MM-DD HH:MM:SS in UTC, or as they are if no Date holds them. */
export function time(seconds) {
  const date = new Date(seconds * 1000);
  return isNaN(date) ? `${seconds} s` : date.toISOString().slice(0, -5).replace('T', ' ');
}

const fractionDigits = {TimestampSecond: 0, TimestampMillisecond: 3, TimestampMicrosecond: 6};

function timestamp(value, digits) {
  const unit = 10n ** BigInt(digits);
  const fraction = (BigInt(value) % unit + unit) % unit;
  const whole = time(Number((BigInt(value) - fraction) / unit));
  return fraction ? `${whole}.${String(fraction).padStart(digits, '0').replace(/0+$/, '')}` : whole;
}

/** A value of a result that is not NULL, as SQL would print it. */
export function value(v, type) {
  if (type in fractionDigits) return timestamp(v, fractionDigits[type]);
  if (type === 'Date') return time(v * 86400).replace(' 00:00:00', '');
  if (type === 'Binary') return '\\x' + v.map(byte => byte.toString(16).padStart(2, '0')).join('');
  return String(v);
}
