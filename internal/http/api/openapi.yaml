openapi: 3.1.0
info:
  title: Allot API
  version: '1'
  description: |
    `Authorization: Bearer TOKEN` names the user, and `X-Tenant` the organization. An id that belongs to another tenant behaves like one that does not exist.

    Bodies are JSON, of at most 1 MiB, and unknown fields are ignored. Times are UTC, to the second. Lists that grow take `per_page`, and `page` or `cursor`.

    By default a minute allows 5 sign-ins and 3 registrations from one address, and 60 other requests from one user. `X-RateLimit-Limit`, `X-RateLimit-Remaining` and `X-RateLimit-Reset` give the count.
servers: [{url: /api/v1}]
security: [{bearer: []}]

tags:
  - {name: Signing in, description: 'Registration, tokens and recovery.'}
  - {name: Account, description: "The caller's own account, which spans tenants. API keys are refused here."}
  - {name: Two-factor, description: 'Authenticator codes, with single-use backup codes.'}
  - {name: Members, description: "Who belongs to a tenant. A member's id is their user id."}
  - {name: Invitations, description: How people join a tenant.}
  - {name: Roles, description: "The system roles, and a tenant's custom ones."}
  - {name: Settings, description: "Free-form values, kept in the tenant's own schema."}
  - {name: API keys, description: Bearer tokens for programs.}
  - {name: Audit log, description: Sign-ins and changes in one tenant.}
  - {name: Operators, description: "For super admins, with no X-Tenant. It gives no access to a tenant's data."}
  - {name: Server, description: Outside /api/v1 and its rate limits.}

paths:
  /config:
    get:
      operationId: showConfig
      summary: Read the public settings
      tags: [Signing in]
      security: []
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [registration, require_verified_email, modules]
                properties:
                  registration: {type: string, enum: [open, closed]}
                  require_verified_email: {type: boolean}
                  modules: {type: array, description: The names of the installed modules., items: {type: string}}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /tenants:
    post:
      operationId: register
      summary: Register a tenant
      tags: [Signing in]
      description: >-
        The tenant's schema is ready when the answer arrives. If the address has an account and the password is that
        account's, the account owns the new tenant too. 403 where registration is closed.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [company_name, domain, admin_name, admin_email, admin_password, admin_password_confirmation]
              properties:
                company_name: {type: string, maxLength: 255}
                domain: {type: string, maxLength: 63, description: 'ASCII letters, digits and inner dashes. It becomes the id of the tenant.'}
                admin_name: {type: string, maxLength: 255}
                admin_email: {type: string, format: email, maxLength: 255}
                admin_password: {type: string, minLength: 8, maxLength: 256}
                admin_password_confirmation: {type: string, minLength: 8, maxLength: 256}
                code: {type: string, description: An authenticator or backup code. Needed if the account has two-factor on.}
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [message, tenant, user, access_token, token_type]
                properties:
                  message: {type: string}
                  tenant:
                    type: object
                    additionalProperties: false
                    required: [id, name, domain]
                    properties:
                      id: {type: string}
                      name: {type: string}
                      domain: {type: string}
                  user:
                    type: object
                    additionalProperties: false
                    required: [id, name, email, role]
                    properties:
                      id: {type: integer}
                      name: {type: string}
                      email: {type: string}
                      role: {type: string}
                  access_token: {type: string}
                  token_type: {type: string, enum: [Bearer]}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/login:
    post:
      operationId: login
      summary: Sign in
      tags: [Signing in]
      description: >-
        The token serves every tenant that its user belongs to. An account with two-factor gets 401 with
        `two_factor_required` until `code` is right.
      security: []
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email, password]
              properties:
                email: {type: string, format: email, maxLength: 255}
                password: {type: string}
                code: {type: string, description: An authenticator or backup code. Needed if the account has two-factor on.}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [message, user, tenant, access_token, token_type]
                properties:
                  message: {type: string}
                  user:
                    type: object
                    additionalProperties: false
                    required: [id, name, email, role, permissions]
                    properties:
                      id: {type: integer}
                      name: {type: string}
                      email: {type: string}
                      role: {type: string}
                      permissions: {type: array, items: {type: string}}
                  tenant: {$ref: '#/components/schemas/TenantRef'}
                  access_token: {type: string}
                  token_type: {type: string, enum: [Bearer]}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/logout:
    post:
      operationId: logout
      summary: Sign out
      tags: [Signing in]
      description: Revokes this token alone.
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/me:
    get:
      operationId: showMe
      summary: Read the caller and their permissions
      tags: [Signing in]
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Me'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/tenants:
    get:
      operationId: listMyTenants
      summary: List the caller's tenants
      tags: [Signing in]
      description: Active memberships only.
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [tenants]
                properties:
                  tenants:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [id, name, role, joined_at]
                      properties:
                        id: {type: string}
                        name: {type: string}
                        role: {type: string}
                        joined_at: {type: string, format: date-time}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/check:
    get:
      operationId: checkAccess
      summary: Check a token and a permission
      tags: [Signing in]
      description: For a proxy's forward auth, and for services in other languages.
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {name: permission, in: query, schema: {type: string}}
      responses:
        '200':
          description: OK.
          headers:
            X-User-Id: {schema: {type: string}}
            X-Tenant-Role: {schema: {type: string}}
            X-Tenant-Schema: {schema: {type: string}}
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [user_id, role, permissions]
                properties:
                  user_id: {type: integer}
                  role: {type: string}
                  permissions: {type: array, items: {type: string}}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/forgot-password:
    post:
      operationId: forgotPassword
      summary: Ask for a password reset
      tags: [Signing in]
      description: The answer is the same for any address. The mailed link works once, for 60 minutes.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email]
              properties:
                email: {type: string, format: email, maxLength: 255}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/reset-password:
    post:
      operationId: resetPassword
      summary: Set a password from a mailed link
      tags: [Signing in]
      description: Ends every session of the account, and verifies its address.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token, password, password_confirmation]
              properties:
                token: {type: string}
                password: {type: string, minLength: 8, maxLength: 256}
                password_confirmation: {type: string, minLength: 8, maxLength: 256}
                code: {type: string, description: An authenticator or backup code. Needed if the account has two-factor on.}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /profile:
    get:
      operationId: showProfile
      summary: Read the profile
      tags: [Account]
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [user]
                properties:
                  user: {$ref: '#/components/schemas/Profile'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    patch:
      operationId: updateProfile
      summary: Change the name
      tags: [Account]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              properties:
                name: {type: string, maxLength: 255}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [message, user]
                properties:
                  message: {type: string}
                  user: {$ref: '#/components/schemas/Profile'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    delete:
      operationId: deleteProfile
      summary: Delete the account
      tags: [Account]
      description: Refused while the account is the only owner of a tenant.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [password]
              properties:
                password: {type: string}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /profile/email:
    put:
      operationId: changeEmail
      summary: Change the address
      tags: [Account]
      description: The new address takes effect once it is verified.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email, password]
              properties:
                email: {type: string, format: email, maxLength: 255}
                password: {type: string}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /profile/email/resend-verification:
    post:
      operationId: resendVerification
      summary: Mail the verification link again
      tags: [Account]
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/verify-email:
    post:
      operationId: verifyEmail
      summary: Verify an address
      tags: [Account]
      description: The mailed token counts only with the bearer token of the same account.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token]
              properties:
                token: {type: string}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/change-password:
    post:
      operationId: changePassword
      summary: Change the password
      tags: [Account]
      description: Revokes every other token of the account.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [current_password, password, password_confirmation]
              properties:
                current_password: {type: string}
                password: {type: string, minLength: 8, maxLength: 256}
                password_confirmation: {type: string, minLength: 8, maxLength: 256}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/sessions:
    get:
      operationId: listSessions
      summary: List sessions
      tags: [Account]
      parameters:
        - {$ref: '#/components/parameters/Page'}
        - {$ref: '#/components/parameters/PerPage'}
        - {$ref: '#/components/parameters/Cursor'}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [sessions, meta]
                properties:
                  sessions: {type: array, items: {$ref: '#/components/schemas/Session'}}
                  meta: {$ref: '#/components/schemas/Meta'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /auth/sessions/{id}:
    delete:
      operationId: revokeSession
      summary: Revoke a session
      tags: [Account]
      parameters: [{$ref: '#/components/parameters/ID'}]
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /2fa/status:
    get:
      operationId: showTwoFactor
      summary: Read the two-factor status
      tags: [Two-factor]
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [enabled, backup_codes_remaining]
                properties:
                  enabled: {type: boolean}
                  backup_codes_remaining: {type: integer}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /2fa/enable:
    post:
      operationId: enableTwoFactor
      summary: Start setting up two-factor
      tags: [Two-factor]
      description: Sign-in does not change until a code is confirmed.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [password]
              properties:
                password: {type: string}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [secret, otpauth_url]
                properties:
                  secret: {type: string}
                  otpauth_url: {type: string}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /2fa/confirm:
    post:
      operationId: confirmTwoFactor
      summary: Turn two-factor on
      tags: [Two-factor]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [code]
              properties:
                code: {type: string}
      responses:
        '200': {$ref: '#/components/responses/BackupCodes'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /2fa/disable:
    post:
      operationId: disableTwoFactor
      summary: Turn two-factor off
      tags: [Two-factor]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [password]
              properties:
                password: {type: string}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /2fa/regenerate-backup-codes:
    post:
      operationId: regenerateBackupCodes
      summary: Replace the backup codes
      tags: [Two-factor]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [password]
              properties:
                password: {type: string}
      responses:
        '200': {$ref: '#/components/responses/BackupCodes'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team:
    get:
      operationId: listMembers
      summary: List members
      tags: [Members]
      x-permission: team.view
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/Search'}
        - {name: status, in: query, schema: {type: string, enum: [active, suspended]}}
        - {$ref: '#/components/parameters/Page'}
        - {$ref: '#/components/parameters/PerPage'}
        - {$ref: '#/components/parameters/Cursor'}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [members, meta]
                properties:
                  members: {type: array, items: {$ref: '#/components/schemas/Member'}}
                  meta: {$ref: '#/components/schemas/Meta'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/members/{id}/role:
    patch:
      operationId: changeMemberRole
      summary: Change a member's role
      tags: [Members]
      description: >-
        Nobody grants a permission that they lack, or acts on a member who holds one that they lack. Only an owner acts
        on an owner or makes one, and an active owner always remains.
      x-permission: team.manage_roles
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [role_id]
              properties:
                role_id: {type: integer}
      responses:
        '200': {$ref: '#/components/responses/Member'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/members/{id}/suspend:
    post:
      operationId: suspendMember
      summary: Suspend a member
      tags: [Members]
      description: Their access has ended when the answer arrives. Nobody suspends themselves.
      x-permission: team.remove
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Member'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/members/{id}/reactivate:
    post:
      operationId: reactivateMember
      summary: Reactivate a member
      tags: [Members]
      x-permission: team.edit
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Member'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/members/{id}:
    delete:
      operationId: removeMember
      summary: Remove a member
      tags: [Members]
      description: Cancels the invitations that they sent, and ends their API keys.
      x-permission: team.remove
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/leave:
    post:
      operationId: leaveTenant
      summary: Leave the tenant
      tags: [Members]
      description: Refused for the last active owner.
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/transfer-ownership:
    post:
      operationId: transferOwnership
      summary: Transfer ownership
      tags: [Members]
      description: For owners only. The caller becomes an admin.
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [user_id, password]
              properties:
                user_id: {type: integer}
                password: {type: string}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/invite:
    post:
      operationId: invite
      summary: Invite someone
      tags: [Invitations]
      description: >-
        The link goes only to the invited address, and works once, for 7 days. No invitation grants the owner role.
      x-permission: team.invite
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email, role_id]
              properties:
                email: {type: string, format: email, maxLength: 255}
                role_id: {type: integer}
      responses:
        '201': {$ref: '#/components/responses/SentInvitation'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/invitations:
    get:
      operationId: listInvitations
      summary: List invitations
      tags: [Invitations]
      x-permission: team.invite
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/Page'}
        - {$ref: '#/components/parameters/PerPage'}
        - {$ref: '#/components/parameters/Cursor'}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [invitations, meta]
                properties:
                  invitations: {type: array, items: {$ref: '#/components/schemas/Invitation'}}
                  meta: {$ref: '#/components/schemas/Meta'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/invitations/{id}/resend:
    post:
      operationId: resendInvitation
      summary: Resend an invitation
      tags: [Invitations]
      description: Replaces the token, restarts the 7 days, and makes the caller its sender.
      x-permission: team.invite
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/SentInvitation'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/invitations/{id}:
    delete:
      operationId: cancelInvitation
      summary: Cancel an invitation
      tags: [Invitations]
      x-permission: team.invite
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /invitations/lookup:
    post:
      operationId: lookUpInvitation
      summary: Look up an invitation
      tags: [Invitations]
      description: Uses nothing up. `password_required` takes the bearer token into account, if there is one.
      security: [{}, {bearer: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token]
              properties:
                token: {type: string}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [invitation]
                properties:
                  invitation: {$ref: '#/components/schemas/Offer'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /invitations/accept:
    post:
      operationId: acceptInvitation
      summary: Accept an invitation
      tags: [Invitations]
      description: >-
        A new user adds a name and a password, and gets an access token. An existing account needs only `token`, and
        gets none. If its address is unverified, a password claims the account and replaces the old one.
      security: [{}, {bearer: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token]
              properties:
                token: {type: string}
                name: {type: string, maxLength: 255}
                password: {type: string, minLength: 8, maxLength: 256}
                password_confirmation: {type: string, minLength: 8, maxLength: 256}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [message, user, tenant, role]
                properties:
                  message: {type: string}
                  user: {$ref: '#/components/schemas/User'}
                  tenant: {$ref: '#/components/schemas/TenantRef'}
                  role: {type: string}
                  access_token: {type: string}
                  token_type: {type: string, enum: [Bearer]}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/roles:
    get:
      operationId: listRoles
      summary: List roles
      tags: [Roles]
      description: >-
        The system roles have the same ids everywhere: 1 owner, 2 admin, 3 manager, 4 agent and 5 viewer.
      x-permission: team.view
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [roles]
                properties:
                  roles: {type: array, items: {$ref: '#/components/schemas/Role'}}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    post:
      operationId: createRole
      summary: Create a custom role
      tags: [Roles]
      x-permission: team.manage_roles
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, permissions]
              properties:
                name: {type: string, maxLength: 255}
                description: {type: string}
                permissions: {type: array, items: {type: string}}
      responses:
        '201': {$ref: '#/components/responses/Role'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/roles/{id}:
    get:
      operationId: showRole
      summary: Read a role
      tags: [Roles]
      x-permission: team.view
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Role'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    patch:
      operationId: updateRole
      summary: Change a custom role
      tags: [Roles]
      description: The change reaches its members' next request. A system role cannot be changed.
      x-permission: team.manage_roles
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                name: {type: string, maxLength: 255}
                description: {type: string}
                permissions: {type: array, items: {type: string}}
      responses:
        '200': {$ref: '#/components/responses/Role'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    delete:
      operationId: deleteRole
      summary: Delete a custom role
      tags: [Roles]
      description: Refused for a system role, and for a role in use.
      x-permission: team.manage_roles
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /team/permissions:
    get:
      operationId: listPermissions
      summary: List permissions
      tags: [Roles]
      x-permission: team.manage_roles
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [permissions]
                properties:
                  permissions: {type: array, items: {$ref: '#/components/schemas/Permission'}}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /settings:
    get:
      operationId: showSettings
      summary: Read the settings
      tags: [Settings]
      x-permission: settings.view
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      responses:
        '200': {$ref: '#/components/responses/Settings'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    patch:
      operationId: updateSettings
      summary: Change settings
      tags: [Settings]
      description: Merges by key. A value may be any JSON, and null removes its key.
      x-permission: settings.edit
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [settings]
              properties:
                settings: {type: object, additionalProperties: true}
      responses:
        '200': {$ref: '#/components/responses/Settings'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /api-keys:
    get:
      operationId: listAPIKeys
      summary: List API keys
      tags: [API keys]
      x-permission: api_keys.manage
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/Page'}
        - {$ref: '#/components/parameters/PerPage'}
        - {$ref: '#/components/parameters/Cursor'}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [api_keys, meta]
                properties:
                  api_keys: {type: array, items: {$ref: '#/components/schemas/APIKey'}}
                  meta: {$ref: '#/components/schemas/Meta'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    post:
      operationId: createAPIKey
      summary: Create an API key
      tags: [API keys]
      description: >-
        The token is shown once. It is a bearer token for this tenant only, never holds more than its creator holds now,
        and cannot manage accounts or keys.
      x-permission: api_keys.manage
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, permissions]
              properties:
                name: {type: string, maxLength: 255}
                permissions: {type: array, items: {type: string}}
                expires_at: {type: [string, 'null'], format: date-time}
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [api_key, token]
                properties:
                  api_key: {$ref: '#/components/schemas/APIKey'}
                  token: {type: string}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /api-keys/{id}:
    delete:
      operationId: revokeAPIKey
      summary: Revoke an API key
      tags: [API keys]
      x-permission: api_keys.manage
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /audit-log:
    get:
      operationId: listEvents
      summary: List events
      tags: [Audit log]
      x-permission: audit.view
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/Action'}
        - {$ref: '#/components/parameters/Actor'}
        - {$ref: '#/components/parameters/From'}
        - {$ref: '#/components/parameters/To'}
        - {$ref: '#/components/parameters/Page'}
        - {$ref: '#/components/parameters/PerPage'}
        - {$ref: '#/components/parameters/Cursor'}
      responses:
        '200': {$ref: '#/components/responses/Events'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /audit-log/export:
    get:
      operationId: exportEvents
      summary: Export events as CSV
      tags: [Audit log]
      x-permission: audit.view
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/Action'}
        - {$ref: '#/components/parameters/Actor'}
        - {$ref: '#/components/parameters/From'}
        - {$ref: '#/components/parameters/To'}
      responses:
        '200':
          description: The events, newest first.
          content: {text/csv: {schema: {type: string}}}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/login:
    post:
      operationId: operatorLogin
      summary: Sign in as a super admin
      tags: [Operators]
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email, password]
              properties:
                email: {type: string, format: email, maxLength: 255}
                password: {type: string}
                code: {type: string, description: An authenticator or backup code. Needed if the account has two-factor on.}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [message, user, access_token, token_type]
                properties:
                  message: {type: string}
                  user: {$ref: '#/components/schemas/User'}
                  access_token: {type: string}
                  token_type: {type: string, enum: [Bearer]}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/tenants:
    get:
      operationId: listTenants
      summary: List tenants
      tags: [Operators]
      description: With no `status`, deleted tenants are left out.
      parameters:
        - {$ref: '#/components/parameters/Search'}
        - {name: status, in: query, schema: {type: string, enum: [active, suspended, deleted]}}
        - {$ref: '#/components/parameters/Page'}
        - {$ref: '#/components/parameters/PerPage'}
        - {$ref: '#/components/parameters/Cursor'}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [tenants, meta]
                properties:
                  tenants: {type: array, items: {$ref: '#/components/schemas/Tenant'}}
                  meta: {$ref: '#/components/schemas/Meta'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    post:
      operationId: createTenant
      summary: Create a tenant
      tags: [Operators]
      description: With no password, the owner is mailed a link to set one.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [company_name, domain, admin_name, admin_email]
              properties:
                company_name: {type: string, maxLength: 255}
                domain: {type: string, maxLength: 63, description: 'ASCII letters, digits and inner dashes. It becomes the id of the tenant.'}
                admin_name: {type: string, maxLength: 255}
                admin_email: {type: string, format: email, maxLength: 255}
                admin_password: {type: string, minLength: 8, maxLength: 256}
      responses:
        '201': {$ref: '#/components/responses/Tenant'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/tenants/{id}:
    get:
      operationId: showTenant
      summary: Read a tenant
      tags: [Operators]
      parameters: [{$ref: '#/components/parameters/TenantID'}]
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [tenant]
                properties:
                  tenant: {$ref: '#/components/schemas/Tenant'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    patch:
      operationId: renameTenant
      summary: Change a tenant's id
      tags: [Operators]
      parameters: [{$ref: '#/components/parameters/TenantID'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [domain]
              properties:
                domain: {type: string, maxLength: 63, description: 'ASCII letters, digits and inner dashes. It becomes the id of the tenant.'}
      responses:
        '200': {$ref: '#/components/responses/Tenant'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    delete:
      operationId: deleteTenant
      summary: Delete a tenant
      tags: [Operators]
      description: Hides the tenant at once, and keeps its data.
      parameters: [{$ref: '#/components/parameters/TenantID'}]
      responses:
        '200': {$ref: '#/components/responses/Tenant'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/tenants/{id}/suspend:
    post:
      operationId: suspendTenant
      summary: Suspend a tenant
      tags: [Operators]
      parameters: [{$ref: '#/components/parameters/TenantID'}]
      responses:
        '200': {$ref: '#/components/responses/Tenant'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/tenants/{id}/resume:
    post:
      operationId: resumeTenant
      summary: Resume a suspended tenant
      tags: [Operators]
      parameters: [{$ref: '#/components/parameters/TenantID'}]
      responses:
        '200': {$ref: '#/components/responses/Tenant'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/tenants/{id}/restore:
    post:
      operationId: restoreTenant
      summary: Restore a deleted tenant
      tags: [Operators]
      parameters: [{$ref: '#/components/parameters/TenantID'}]
      responses:
        '200': {$ref: '#/components/responses/Tenant'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/tenants/{id}/owners:
    post:
      operationId: appointOwner
      summary: Appoint an owner
      tags: [Operators]
      description: >-
        Makes an active member, other than the caller, an owner of a tenant in which no owner can sign in. 409 if one can.
      parameters: [{$ref: '#/components/parameters/TenantID'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email]
              properties:
                email: {type: string, format: email, maxLength: 255}
      responses:
        '200': {$ref: '#/components/responses/Tenant'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/migrations:
    get:
      operationId: showMigrations
      summary: Read the fleet's migration state
      tags: [Operators]
      description: >-
        `failures` holds the first 100.
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Fleet'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/signups:
    get:
      operationId: listSignups
      summary: Count sign-ups by day
      tags: [Operators]
      parameters: [{$ref: '#/components/parameters/Days'}]
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [signups]
                properties:
                  signups:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [date, count]
                      properties:
                        date: {type: string, format: date}
                        count: {type: integer}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/users:
    get:
      operationId: listUsers
      summary: List users
      tags: [Operators]
      parameters:
        - {$ref: '#/components/parameters/Search'}
        - {$ref: '#/components/parameters/Page'}
        - {$ref: '#/components/parameters/PerPage'}
        - {$ref: '#/components/parameters/Cursor'}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [users, meta]
                properties:
                  users: {type: array, items: {$ref: '#/components/schemas/Account'}}
                  meta: {$ref: '#/components/schemas/Meta'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/users/{id}/disable:
    post:
      operationId: disableUser
      summary: Disable a user
      tags: [Operators]
      parameters: [{$ref: '#/components/parameters/ID'}]
      responses:
        '200': {$ref: '#/components/responses/Account'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/users/{id}/enable:
    post:
      operationId: enableUser
      summary: Enable a user
      tags: [Operators]
      parameters: [{$ref: '#/components/parameters/ID'}]
      responses:
        '200': {$ref: '#/components/responses/Account'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /admin/audit-log:
    get:
      operationId: listOperatorEvents
      summary: List events that belong to no tenant
      tags: [Operators]
      parameters:
        - {$ref: '#/components/parameters/Action'}
        - {$ref: '#/components/parameters/Actor'}
        - {$ref: '#/components/parameters/From'}
        - {$ref: '#/components/parameters/To'}
        - {$ref: '#/components/parameters/Page'}
        - {$ref: '#/components/parameters/PerPage'}
        - {$ref: '#/components/parameters/Cursor'}
      responses:
        '200': {$ref: '#/components/responses/Events'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /healthz:
    servers: [{url: /}]
    get:
      operationId: health
      summary: Check that the process is alive
      tags: [Server]
      security: []
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [status]
                properties:
                  status: {type: string}
        5XX: {$ref: '#/components/responses/Failed'}

  /readyz:
    servers: [{url: /}]
    get:
      operationId: ready
      summary: Check that requests can be served
      tags: [Server]
      description: 503 while the database is unreachable.
      security: []
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [status]
                properties:
                  status: {type: string}
        5XX: {$ref: '#/components/responses/Failed'}

  /.well-known/jwks.json:
    servers: [{url: /}]
    get:
      operationId: listSigningKeys
      summary: List the keys that verify tokens
      tags: [Server]
      security: []
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [keys]
                properties:
                  keys:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [kty, use, alg, kid, 'n', e]
                      properties:
                        kty: {type: string}
                        use: {type: string}
                        alg: {type: string}
                        kid: {type: string}
                        'n': {type: string}
                        e: {type: string}
        5XX: {$ref: '#/components/responses/Failed'}

  /openapi.json:
    servers: [{url: /}]
    get:
      operationId: showDocument
      summary: Read this document
      tags: [Server]
      security: []
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema: {type: object, additionalProperties: true}
        5XX: {$ref: '#/components/responses/Failed'}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: An access token or an API key.}

  parameters:
    Tenant: {name: X-Tenant, in: header, required: true, description: The id of the tenant., schema: {type: string}}
    ID: {name: id, in: path, required: true, schema: {type: integer}}
    TenantID: {name: id, in: path, required: true, schema: {type: string}}
    Page: {name: page, in: query, schema: {type: integer, minimum: 1, default: 1}}
    PerPage: {name: per_page, in: query, description: More than 500 counts as 500., schema: {type: integer, minimum: 1, default: 100}}
    Cursor: {name: cursor, in: query, description: '`first`, or the `next_cursor` of the page before. The list is then not counted. Not together with `page`.', schema: {type: string}}
    Search: {name: search, in: query, description: 'Part of a name, address or id, whatever its case and accents.', schema: {type: string, maxLength: 255}}
    Days: {name: days, in: query, description: 'How many days, up to today.', schema: {type: integer, minimum: 1, maximum: 366, default: 30}}
    Action: {name: action, in: query, description: 'A whole action, or its first part, such as `member`.', schema: {type: string}}
    Actor: {name: actor, in: query, description: A user's id or address., schema: {type: string}}
    From: {name: from, in: query, description: The first date or RFC 3339 time to include., schema: {type: string}}
    To: {name: to, in: query, description: The last date or RFC 3339 time to include., schema: {type: string}}

  responses:
    Refused:
      description: >-
        400 broken JSON or no X-Tenant; 401 no valid token, or wrong credentials; 403 not allowed; 404 no such thing in
        this tenant; 413 a body past 1 MiB; 422 invalid input, with `errors`; 429 past a rate limit, with Retry-After.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
    Failed:
      description: 503, with Retry-After, if the database is unreachable or the tenant's schema is behind; else 500.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
    Message:
      description: Done.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [message]
            properties:
              message: {type: string}
    BackupCodes:
      description: The backup codes, which are shown once. Each works once.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [message, backup_codes]
            properties:
              message: {type: string}
              backup_codes: {type: array, items: {type: string}}
    Member:
      description: The member as they now are.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [message, member]
            properties:
              message: {type: string}
              member: {$ref: '#/components/schemas/Member'}
    SentInvitation:
      description: The invitation, without its token.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [message, invitation]
            properties:
              message: {type: string}
              invitation:
                type: object
                additionalProperties: false
                required: [id, email, role, expires_at]
                properties:
                  id: {type: integer}
                  email: {type: string}
                  role: {type: string}
                  expires_at: {type: string, format: date-time}
    Role:
      description: The role.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [role]
            properties:
              role: {$ref: '#/components/schemas/Role'}
    Settings:
      description: All settings.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [settings]
            properties:
              settings: {type: object, additionalProperties: true}
    Events:
      description: A page of events, newest first.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [events, meta]
            properties:
              events: {type: array, items: {$ref: '#/components/schemas/Event'}}
              meta: {$ref: '#/components/schemas/Meta'}
    Tenant:
      description: The tenant as it now is.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [message, tenant]
            properties:
              message: {type: string}
              tenant: {$ref: '#/components/schemas/Tenant'}
    Account:
      description: The user as they now are.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [message, user]
            properties:
              message: {type: string}
              user: {$ref: '#/components/schemas/Account'}

  schemas:
    Error:
      type: object
      additionalProperties: false
      required: [message]
      properties:
        message: {type: string}
        errors: {type: object, description: Messages by field., additionalProperties: {type: array, items: {type: string}}}
        status: {type: string, enum: [suspended]}
        required_permission: {type: string}
        two_factor_required: {type: boolean}
    Meta:
      type: object
      additionalProperties: false
      required: [page, per_page, total]
      properties:
        page: {type: [integer, 'null'], description: Null only if the request had a `cursor`.}
        per_page: {type: integer}
        total: {type: [integer, 'null'], description: Null only if the request had a `cursor`.}
        next_cursor: {type: string, description: The `cursor` of the next page. Absent on the last page and if the request had no `cursor`.}
    Ref:
      type: object
      additionalProperties: false
      required: [id, name]
      properties:
        id: {type: integer}
        name: {type: string}
    TenantRef:
      type: object
      additionalProperties: false
      required: [id, name]
      properties:
        id: {type: string}
        name: {type: string}
    User:
      type: object
      additionalProperties: false
      required: [id, name, email]
      properties:
        id: {type: integer}
        name: {type: string}
        email: {type: string}
    Me:
      type: object
      additionalProperties: false
      required: [id, name, email, email_verified, is_super_admin, created_at, last_login_at, tenant_membership, tenants]
      properties:
        id: {type: integer}
        name: {type: string}
        email: {type: string}
        email_verified: {type: boolean}
        is_super_admin: {type: boolean}
        created_at: {type: string, format: date-time}
        last_login_at: {type: [string, 'null'], format: date-time}
        tenant_membership:
          type: object
          additionalProperties: false
          required: [role, status, joined_at, permissions]
          properties:
            role: {type: string}
            status: {type: string, enum: [active]}
            joined_at: {type: string, format: date-time}
            permissions: {type: array, items: {type: string}}
        tenants:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [id, name, role, is_current]
            properties:
              id: {type: string}
              name: {type: string}
              role: {type: string}
              is_current: {type: boolean}
    Profile:
      type: object
      additionalProperties: false
      required: [id, name, email, email_verified, pending_email, is_super_admin, two_factor_enabled, created_at, last_login_at]
      properties:
        id: {type: integer}
        name: {type: string}
        email: {type: string}
        email_verified: {type: boolean}
        pending_email: {type: [string, 'null']}
        is_super_admin: {type: boolean}
        two_factor_enabled: {type: boolean}
        created_at: {type: string, format: date-time}
        last_login_at: {type: [string, 'null'], format: date-time}
    Session:
      type: object
      additionalProperties: false
      required: [id, ip, user_agent, created_at, last_used_at, is_current]
      properties:
        id: {type: integer}
        ip: {type: string}
        user_agent: {type: string}
        created_at: {type: string, format: date-time}
        last_used_at: {type: string, format: date-time}
        is_current: {type: boolean}
    Member:
      type: object
      additionalProperties: false
      required: [id, name, email, role, status, joined_at, last_login_at]
      properties:
        id: {type: integer}
        name: {type: string}
        email: {type: string}
        role: {$ref: '#/components/schemas/Ref'}
        status: {type: string, enum: [active, suspended]}
        joined_at: {type: string, format: date-time}
        last_login_at: {type: [string, 'null'], format: date-time}
    Invitation:
      type: object
      additionalProperties: false
      required: [id, email, role, invited_by, created_at, expires_at, expired, blocked]
      properties:
        id: {type: integer}
        email: {type: string}
        role: {$ref: '#/components/schemas/Ref'}
        invited_by: {$ref: '#/components/schemas/Ref'}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
        expired: {type: boolean}
        blocked: {type: boolean, description: 'Its sender could not send it now, so it cannot be accepted.'}
    Offer:
      type: object
      additionalProperties: false
      required: [email, role, tenant, invited_by, expires_at, account, password_required]
      properties:
        email: {type: string}
        role: {$ref: '#/components/schemas/Ref'}
        tenant: {$ref: '#/components/schemas/TenantRef'}
        invited_by:
          type: object
          additionalProperties: false
          required: [name]
          properties:
            name: {type: string}
        expires_at: {type: string, format: date-time}
        account: {type: string, enum: [new, verified, unverified]}
        password_required: {type: boolean}
    Role:
      type: object
      additionalProperties: false
      required: [id, name, description, is_system, permissions, members_count]
      properties:
        id: {type: integer}
        name: {type: string}
        description: {type: string}
        is_system: {type: boolean}
        permissions: {type: array, items: {type: string}}
        members_count: {type: integer}
    Permission:
      type: object
      additionalProperties: false
      required: [name, group, description]
      properties:
        name: {type: string}
        group: {type: string}
        description: {type: string}
    APIKey:
      type: object
      additionalProperties: false
      required: [id, name, prefix, permissions, created_by, created_at, expires_at, last_used_at]
      properties:
        id: {type: integer}
        name: {type: string}
        prefix: {type: string}
        permissions: {type: array, items: {type: string}}
        created_by: {$ref: '#/components/schemas/Ref'}
        created_at: {type: string, format: date-time}
        expires_at: {type: [string, 'null'], format: date-time}
        last_used_at: {type: [string, 'null'], format: date-time}
    Event:
      type: object
      additionalProperties: false
      required: [id, action, actor, target, details, ip, created_at]
      properties:
        id: {type: integer}
        action: {type: string}
        actor:
          type: object
          additionalProperties: false
          required: [type, id, name, email]
          properties:
            type: {type: string, enum: [user, api_key, operator, system, anonymous]}
            id: {type: [integer, 'null']}
            name: {type: string}
            email: {type: string}
        target:
          type: [object, 'null']
          additionalProperties: false
          required: [type, id, name]
          properties:
            type: {type: string}
            id: {type: string}
            name: {type: string}
        details: {type: object, additionalProperties: true}
        ip: {type: string}
        created_at: {type: string, format: date-time}
    Versions: {type: object, description: The version of each module., additionalProperties: {type: integer}}
    Tenant:
      type: object
      additionalProperties: false
      required: [id, name, status, schema, versions, behind, members, size_bytes, node, created_at, deleted_at, ownerless]
      properties:
        id: {type: string}
        name: {type: string}
        status: {type: string, enum: [active, suspended, deleted]}
        schema: {type: string}
        versions: {$ref: '#/components/schemas/Versions'}
        behind: {type: boolean}
        members: {type: integer}
        size_bytes: {type: integer}
        node: {type: [string, 'null']}
        created_at: {type: string, format: date-time}
        deleted_at: {type: [string, 'null'], format: date-time}
        ownerless: {type: boolean, description: No owner can sign in.}
    Fleet:
      type: object
      additionalProperties: false
      required: [latest, total, current, behind, failed, groups, failures]
      properties:
        latest: {$ref: '#/components/schemas/Versions'}
        total: {type: integer}
        current: {type: integer}
        behind: {type: integer}
        failed: {type: integer}
        groups:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [versions, state, tenants]
            properties:
              versions: {$ref: '#/components/schemas/Versions'}
              state: {type: string, enum: [current, behind, failed]}
              tenants: {type: integer}
        failures:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [tenant, module, file, line, message, failed_at]
            properties:
              tenant: {type: string}
              module: {type: string}
              file: {type: string}
              line: {type: integer}
              message: {type: string}
              failed_at: {type: string, format: date-time}
    Account:
      type: object
      additionalProperties: false
      required: [id, name, email, email_verified, is_super_admin, two_factor_enabled, disabled, tenants, created_at, last_login_at]
      properties:
        id: {type: integer}
        name: {type: string}
        email: {type: string}
        email_verified: {type: boolean}
        pending_email: {type: [string, 'null']}
        is_super_admin: {type: boolean}
        two_factor_enabled: {type: boolean}
        disabled: {type: boolean}
        tenants: {type: integer}
        ownerless_tenants:
          type: array
          items: {type: string}
          description: Only in the answer to disabling. The user's tenants in which no owner can sign in now, if any.
        created_at: {type: string, format: date-time}
        last_login_at: {type: [string, 'null'], format: date-time}
