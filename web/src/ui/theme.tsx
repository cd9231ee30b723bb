import { effect } from '@preact/signals';
import { Contrast, Monitor, Moon, Sun } from 'lucide-preact';
import { stored } from '../stored';
import { Menu } from './menu';

const theme = stored('theme');
effect(() => {
  document.documentElement.dataset.theme = theme.get();
});

const themes = [
  ['', 'System', Monitor],
  ['light', 'Light', Sun],
  ['dark', 'Dark', Moon],
] as const;

export function ThemeMenu() {
  return (
    <Menu class="icon-button" label="Theme" face={<Contrast />}>
      {themes.map(([value, label, Icon]) => (
        <button key={value} aria-pressed={theme.get() === value} onClick={() => theme.set(value)}>
          <Icon />
          {label}
        </button>
      ))}
    </Menu>
  );
}
