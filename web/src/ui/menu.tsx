import { Ellipsis } from 'lucide-preact';
import type { ComponentChildren } from 'preact';
import { useId, useRef } from 'preact/hooks';

/** A button that opens a panel of buttons and links. The browser's popover handles Escape, focus and outside clicks. */
export function Menu(props: { class: string; label?: string; face: ComponentChildren; children: ComponentChildren }) {
  const id = useId();
  const button = useRef<HTMLButtonElement>(null);
  const panel = useRef<HTMLDivElement>(null);

  function place() {
    const anchor = button.current!.getBoundingClientRect();
    const { clientWidth, clientHeight } = document.documentElement;
    const above = anchor.top > clientHeight * 0.6;
    const leftwards = anchor.left > clientWidth / 2;
    Object.assign(panel.current!.style, {
      top: above ? 'auto' : `${anchor.bottom + 4}px`,
      bottom: above ? `${clientHeight - anchor.top + 4}px` : 'auto',
      left: leftwards ? 'auto' : `${anchor.left}px`,
      right: leftwards ? `${clientWidth - anchor.right}px` : 'auto',
      minWidth: `${Math.max(anchor.width, 180)}px`,
    });
  }

  return (
    <>
      <button ref={button} class={props.class} aria-label={props.label} popovertarget={id} onClick={place}>
        {props.face}
      </button>
      <div ref={panel} id={id} class="menu" popover="auto" onClickCapture={() => panel.current?.hidePopover()}>
        {props.children}
      </div>
    </>
  );
}

interface Action {
  label: string;
  danger?: boolean;
  run: () => void;
}

/** The actions of a row. Those that are not allowed are given as false. */
export function Actions({ of, actions }: { of: string; actions: (Action | false)[] }) {
  const allowed = actions.filter((action) => action !== false);
  if (allowed.length === 0) return null;
  return (
    <Menu class="icon-button" label={`Actions for ${of}`} face={<Ellipsis />}>
      {allowed.map(({ label, danger, run }) => (
        <button key={label} class={danger ? 'bad' : undefined} onClick={run}>
          {label}
        </button>
      ))}
    </Menu>
  );
}
