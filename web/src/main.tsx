import { QueryClientProvider } from '@tanstack/preact-query';
import { render } from 'preact';
import { cache } from './api/query';
import { App } from './app';
import './styles/base.css';
import './styles/controls.css';
import './styles/layout.css';
import './styles/data.css';
import './styles/tables.css';
import './styles/reference.css';

render(
  <QueryClientProvider client={cache}>
    <App />
  </QueryClientProvider>,
  document.getElementById('app')!,
);
