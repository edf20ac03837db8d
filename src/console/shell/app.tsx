import { useCell } from '../api/cell.js';
import { session } from '../api/session.js';
import { Waiting } from '../parts/loaded.js';
import { Notice } from './notice.js';
import { Shell } from './shell.js';
import { SignInPage } from './sign-in-page.js';

export function App() {
  const now = useCell(session);
  return (
    <>
      {now.state === 'in' ? (
        <Shell key={now.key} />
      ) : now.state === 'out' ? (
        <SignInPage reason={now.reason} />
      ) : (
        <Waiting />
      )}
      <Notice />
    </>
  );
}
