import type { FunctionComponent } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { Console } from './console/console';
import { Dashboard } from './dashboard/dashboard';
import { AcceptInvitation } from './public/accept-invitation';
import { ForgotPassword, ResetPassword } from './public/password';
import { PublicPage } from './public/public-page';
import { Register } from './public/register';
import { OperatorSignIn, SignIn } from './public/sign-in';
import { VerifyEmail } from './public/verify-email';
import { Reference } from './reference/reference';
import { address, inConsole, navigate } from './router';
import { DialogHost } from './ui/dialog';
import { Toasts } from './ui/toast';

// The server serves only the paths that internal/http/web/web.go lists: these, the dashboard's and the console's.
const publicPages: Record<string, FunctionComponent> = {
  '/login': () => <SignIn onDone={() => navigate('/')} />,
  '/admin/login': () => <OperatorSignIn onDone={() => navigate('/admin')} />,
  '/register': Register,
  '/forgot-password': ForgotPassword,
  '/reset-password': ResetPassword,
  '/accept-invitation': AcceptInvitation,
  '/verify-email': VerifyEmail,
  '/docs': Reference,
};

export function App() {
  const [crash] = useErrorBoundary((error) => console.error(error)) as [unknown, unknown];
  if (crash) {
    return (
      <PublicPage title="Something went wrong" lead="This page could not be shown.">
        <button class="button primary" onClick={() => location.reload()}>
          Reload
        </button>
      </PublicPage>
    );
  }
  const { pathname, hash } = address.value;
  const Page = publicPages[pathname] ?? (inConsole() ? Console : Dashboard);
  return (
    <>
      {/* A second mailed link, opened in the same tab, changes only the fragment. */}
      <Page key={hash.startsWith('#token=') ? hash : ''} />
      <DialogHost />
      <Toasts />
    </>
  );
}
