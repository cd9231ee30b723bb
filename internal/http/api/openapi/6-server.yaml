paths:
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
