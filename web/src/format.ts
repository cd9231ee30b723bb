const locale = 'en-US';

export const count = (n: number) => n.toLocaleString(locale);
export const plural = (n: number, noun: string) => `${count(n)} ${noun}${n === 1 ? '' : 's'}`;
export function percent(part: number, whole: number) {
  const share = (100 * part) / (whole || 1);
  if (share > 0 && share < 1) return '<1%';
  return share > 99 && share < 100 ? '>99%' : `${Math.round(share)}%`;
}

export const capitalize = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

export const money = (cents: number) => (cents / 100).toLocaleString(locale, { style: 'currency', currency: 'USD' });
export const shortMoney = (cents: number) =>
  (cents / 100).toLocaleString(locale, {
    style: 'currency',
    currency: 'USD',
    notation: 'compact',
    minimumFractionDigits: 0,
    maximumFractionDigits: 2,
  });

export const date = (time: string) => new Date(time).toLocaleDateString(locale, { dateStyle: 'medium' });
export const dateTime = (time: string) =>
  new Date(time).toLocaleString(locale, { dateStyle: 'medium', timeStyle: 'short' });
/** The API counts days in UTC. */
export const day = (isoDate: string) =>
  new Date(isoDate).toLocaleDateString(locale, { month: 'short', day: 'numeric', timeZone: 'UTC' });

export function bytes(size: number) {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(Math.floor(Math.log2(Math.max(size, 1)) / 10), units.length - 1);
  return `${(size / 1024 ** power).toLocaleString(locale, { maximumFractionDigits: 1 })} ${units[power]}`;
}

export const versions = (byModule: Record<string, number>) =>
  Object.entries(byModule)
    .map(([module, version]) => `${module}\u00a0v${version}`)
    .join(', ') || 'none';
