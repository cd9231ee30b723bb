import { expect } from '@playwright/test';
import { hostile, mailedLink, newEmail, newOwner, password, post, unique } from './accounts';
import { test } from './visitor';

test('an owner registers, invites, changes a role and suspends', async ({ visit }) => {
  const [company, ownerName, memberName] = [hostile('Acme'), hostile('Olive'), hostile('Max')];
  const email = newEmail();
  const owner = await visit();
  await owner.page.goto('/');
  await owner.link('Register an organization').click();
  await owner.fill({
    'Organization name': company,
    'Organization ID': unique('acme'),
    Name: ownerName,
    Email: newEmail(),
    Password: password,
    'Confirm password': password,
  });
  await owner.audit();
  await owner.press('Create organization');
  await owner.sees(`Welcome to ${company}, ${ownerName}.`);
  await owner.audit();

  await owner.open('Invitations');
  await owner.press('Invite someone');
  await owner.fill({ Email: email });
  await owner.audit();
  await owner.confirm('Send invitation');
  await expect(owner.row(email)).toContainText(ownerName);

  const member = await visit();
  const link = await mailedLink(email, '/accept-invitation');
  await member.page.goto(link);
  await member.isOn(`Join ${company}`);
  await member.sees(`${ownerName} invited ${email} to join as viewer.`);
  await member.audit();
  await member.fill({ Name: memberName, Password: password, 'Confirm password': password });
  await member.press('Accept invitation');
  await member.open('Orders');
  await expect(member.button('New order')).toBeHidden();
  await expect(member.link('Members')).toBeHidden();

  await owner.open('Members');
  await owner.act(memberName, 'Change role');
  await owner.field('Role').selectOption('Manager');
  await owner.confirm('Change role');
  await expect(owner.row(memberName)).toContainText('Manager');
  await member.page.reload();
  await expect(member.button('New order')).toBeVisible();

  await owner.act(memberName, 'Suspend');
  await owner.sees(`Suspend ${memberName}?`);
  await owner.audit();
  await owner.confirm('Suspend');
  await expect(owner.row(memberName)).toContainText('Suspended');
  member.allow(403);
  await member.link('Members').click();
  await member.sees('Your access to this organization has been suspended.');
  await member.audit();

  await owner.act(memberName, 'Reactivate');
  await expect(owner.row(memberName)).toContainText('Active');
  await member.page.reload();
  await expect(member.row(ownerName)).toBeVisible();
  await expect(member.page.getByRole('button', { name: 'Actions for' })).toHaveCount(0);

  await owner.open('Audit log');
  await expect(owner.row('member.suspended')).toContainText(ownerName);
  await owner.audit();

  member.allow(422);
  await member.page.goto(link);
  await member.isOn('This invitation cannot be used');
});

test('an existing user verifies their address, accepts, switches organization and leaves', async ({ visit }) => {
  const [host, guest] = await Promise.all([newOwner('Host Ltd'), newOwner('Guest Ltd')]);
  const visitor = await visit();
  await visitor.page.goto(await mailedLink(guest.email, '/verify-email'));
  await visitor.submitLogin(guest);
  await visitor.press('Verify address');
  await visitor.isOn('Your address is verified');
  await visitor.audit();

  await post('/team/invite', { email: guest.email, role_id: 4 }, host);
  const stranger = await visit();
  await stranger.page.goto(await mailedLink(guest.email, '/accept-invitation'));
  await stranger.sees('You already have an account.');
  await stranger.press('Accept invitation');
  await stranger.sees('You have joined Host Ltd. Sign in to continue.');
  await stranger.fill({ Password: password });
  await stranger.press('Sign in');
  await stranger.sees('Welcome to Host Ltd');

  await visitor.link('Continue').click();
  await visitor.sees('Welcome to Guest Ltd');
  await visitor.page.getByRole('button', { name: 'Switch organization' }).click();
  await visitor.page.getByRole('button', { name: 'Host Ltd' }).click();
  await visitor.sees('Welcome to Host Ltd');
  await visitor.open('Settings');
  await visitor.press('Leave organization');
  await visitor.confirm('Leave');
  await visitor.sees('Welcome to Guest Ltd');
});

test('an invitation claims an unverified account, and ends the session that held it', async ({ visit }) => {
  const [host, squatted] = await Promise.all([newOwner('Host Ltd'), newOwner()]);
  const squatter = await visit();
  await squatter.signIn(squatted);
  await post('/team/invite', { email: squatted.email, role_id: 5 }, host);

  const invited = await visit();
  await invited.page.goto(await mailedLink(squatted.email, '/accept-invitation'));
  await invited.sees('This address has an account that was never verified.');
  await invited.audit();
  await invited.fill({ Password: 'a password of my own', 'Confirm password': 'a password of my own' });
  await invited.press('Accept invitation');
  await invited.sees('You have joined Host Ltd.');
  await invited.fill({ Password: 'a password of my own' });
  await invited.press('Sign in');
  await invited.sees('Welcome to Host Ltd');

  squatter.allow(401);
  await squatter.link('Members').click();
  await squatter.sees('Your session has ended.');
});

test('the holder of an unverified account signs in to accept, and keeps its password', async ({ visit }) => {
  const [host, guest] = await Promise.all([newOwner('Host Ltd'), newOwner()]);
  await post('/team/invite', { email: guest.email, role_id: 5 }, host);
  const visitor = await visit();
  await visitor.page.goto(await mailedLink(guest.email, '/accept-invitation'));
  await visitor.press('sign in first');
  await visitor.submitLogin(guest);
  await visitor.isOn('Join Host Ltd');
  await expect(visitor.field('Password')).toBeHidden();
  await visitor.press('Accept invitation');
  await visitor.sees('Welcome to Host Ltd');
});

test('an owner withdraws an invitation, hands over, changes address and deletes their account', async ({ visit }) => {
  const login = await newOwner();
  const [heir, unwanted, moved] = [newEmail(), newEmail(), newEmail()];
  for (const email of [heir, unwanted]) await post('/team/invite', { email, role_id: 5 }, login);
  const [, token] = (await mailedLink(heir, '/accept-invitation')).split('#token=');
  await post('/invitations/accept', { token, name: 'Heir', password, password_confirmation: password });

  const owner = await visit();
  await owner.signIn(login);
  await owner.open('Invitations');
  await owner.act(unwanted, 'Withdraw');
  await owner.confirm('Withdraw');
  await owner.sees('No open invitations');

  await owner.open('Members');
  await owner.act('Heir', 'Transfer ownership');
  await owner.fill({ Password: password });
  await owner.confirm('Transfer ownership');
  await expect(owner.page.getByRole('button', { name: 'Switch organization' })).toContainText('Admin');
  await expect(owner.button('Actions for Heir')).toBeHidden();

  await owner.open('Your account');
  await owner.press('Change email');
  await owner.fill({ 'New email': moved, Password: password });
  await owner.confirm('Send the link');
  await owner.page.goto(await mailedLink(moved, '/verify-email'));
  await owner.press('Verify address');
  await owner.link('Continue').click();
  await owner.sees(moved);

  await owner.open('Your account');
  await owner.press('Delete account');
  await owner.fill({ Password: password });
  await owner.confirm('Delete account');
  await owner.sees('Your account has been deleted.');
});
