import { signal } from '@preact/signals';

// A browser may refuse storage. Values then last as long as the page.
function attempt<T>(access: () => T) {
  try {
    return access();
  } catch {
    return undefined;
  }
}

/** A string that outlives the page. Open tabs follow each other's changes, unless it is `perTab`. */
export function stored(name: string, { perTab = false } = {}) {
  const key = `allot.${name}`;
  const read = () => attempt(() => sessionStorage.getItem(key) ?? localStorage.getItem(key)) ?? '';
  const text = signal(read());
  if (perTab) {
    attempt(() => text.value && sessionStorage.setItem(key, text.value));
  } else {
    addEventListener('storage', () => (text.value = read()));
  }
  return {
    get: () => text.value,
    set(value: string) {
      attempt(() => {
        localStorage.setItem(key, value);
        if (perTab) sessionStorage.setItem(key, value);
      });
      text.value = value;
    },
  };
}
