import { effect } from '@preact/signals';
import { Moon, Sun, SunMoon } from 'lucide-preact';
import { stored } from '../stored';
import { Menu } from './menu';

const theme = stored('theme');
effect(() => {
  document.documentElement.dataset.theme = theme.get();
});

const themes = [
  ['', 'System', SunMoon],
  ['light', 'Light', Sun],
  ['dark', 'Dark', Moon],
] as const;

export function ThemeMenu() {
  return (
    <Menu class="icon-button" label="Theme" face={<SunMoon />}>
      {themes.map(([value, label, Icon]) => (
        <button key={value} aria-pressed={theme.get() === value} onClick={() => theme.set(value)}>
          <Icon />
          {label}
        </button>
      ))}
    </Menu>
  );
}
