import { MantineProvider } from '@mantine/core';
import { createRoot } from 'react-dom/client';
import { watchAddress } from './api/arrive.js';
import { App } from './shell/app.js';
import { cssVariables, theme } from './theme.js';

const nonce = document.querySelector<HTMLScriptElement>('script[nonce]')?.nonce ?? '';
// The scroll lock of Mantine's dialogs adds a style element, and looks for its nonce under this name.
Object.assign(globalThis, { __webpack_nonce__: nonce });

watchAddress();
createRoot(document.getElementById('console') as HTMLElement).render(
  <MantineProvider
    theme={theme}
    cssVariablesResolver={cssVariables}
    defaultColorScheme="auto"
    getStyleNonce={() => nonce}
  >
    <App />
  </MantineProvider>,
);
