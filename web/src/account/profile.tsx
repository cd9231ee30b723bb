import { api, type Body, type Schemas } from '../api/client';
import { change, refresh } from '../api/query';
import { ask } from '../ui/dialog';
import { EmailField, Field, PasswordField } from '../ui/field';
import { Card, Status } from '../ui/parts';
import { Notice } from '../ui/states';
import { report } from '../ui/toast';

function rename(name: string) {
  ask<Body<'PATCH /profile'>>({
    title: 'Change your name',
    action: 'Save',
    done: 'Name changed',
    fields: <Field name="name" label="Name" autocomplete="name" defaultValue={name} />,
    async onSubmit(body) {
      await change('PATCH /profile', { body });
      refresh('GET /auth/me');
    },
  });
}

function changeEmail() {
  ask<Body<'PUT /profile/email'>>({
    title: 'Change your email',
    text: 'The new address takes effect once you open the link that we mail to it.',
    action: 'Send the link',
    done: 'Check the new address for a link',
    fields: (
      <>
        <EmailField label="New email" autocomplete="email" />
        <PasswordField />
      </>
    ),
    onSubmit: (body) => change('PUT /profile/email', { body }),
  });
}

export function ResendVerification() {
  return (
    <button class="link" onClick={() => report(api('POST /profile/email/resend-verification'), 'Link sent')}>
      Send a new link
    </button>
  );
}

export function Profile({ user }: { user: Schemas['Profile'] }) {
  const unverified = user.pending_email ?? (!user.email_verified && user.email);
  return (
    <Card title="Profile">
      <dl class="facts">
        <div>
          <dt>Name</dt>
          <dd>{user.name}</dd>
          <dd>
            <button class="link" onClick={() => rename(user.name)}>
              Change name
            </button>
          </dd>
        </div>
        <div>
          <dt>Email</dt>
          <dd>
            {user.email} <Status of={user.email_verified ? 'verified' : 'unverified'} />
          </dd>
          <dd>
            <button class="link" onClick={changeEmail}>
              Change email
            </button>
          </dd>
        </div>
      </dl>
      {unverified && (
        <Notice>
          {unverified} is waiting to be verified by a mailed link. <ResendVerification />
        </Notice>
      )}
    </Card>
  );
}
