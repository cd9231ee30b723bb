import { readFileSync } from 'node:fs';
import { defineConfig, type Plugin } from 'vite';

const server = process.env.ALLOT_URL ?? 'http://127.0.0.1:8080';

// Vite lists the licences of bundled scripts. The font is reached only through CSS, so it needs its own.
const fontLicence: Plugin = {
  name: 'font-licence',
  generateBundle() {
    const source = readFileSync('node_modules/@fontsource-variable/inter/LICENSE');
    this.emitFile({ type: 'asset', fileName: '_allot/inter-licence.txt', source });
  },
};

export default defineConfig({
  plugins: [fontLicence],
  build: {
    outDir: '../internal/http/web/dist',
    emptyOutDir: true,
    assetsDir: '_allot',
    assetsInlineLimit: 0, // The Content-Security-Policy allows no data: URLs.
    target: ['chrome123', 'firefox125', 'safari17.5'],
    modulePreload: false,
    license: { fileName: '_allot/licences.txt' },
  },
  server: { proxy: { '/api/': server, '/openapi.json': server } },
});
