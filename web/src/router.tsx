import { signal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';

export const address = signal(new URL(location.href));

function follow() {
  address.value = new URL(location.href);
}
addEventListener('popstate', follow);

export function navigate(to: string) {
  if (new URL(to, location.href).href !== location.href) history.pushState(null, '', to);
  scrollTo(0, 0);
  follow();
}

export const inConsole = () => /^\/admin(\/|$)/.test(address.value.pathname);

/** Mailed links carry their values in the fragment, which reaches no server's log. */
export const fromLink = (name: string) => new URLSearchParams(address.value.hash.slice(1)).get(name) ?? '';

export function Link({ to, ...rest }: { to: string; class?: string; children: ComponentChildren }) {
  const open = (event: MouseEvent) => {
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(to);
  };
  return <a href={to} onClick={open} aria-current={address.value.pathname === to ? 'page' : undefined} {...rest} />;
}

export function useTitle(title: string) {
  useEffect(() => {
    document.title = `${title} · Allot`;
  }, [title]);
}
