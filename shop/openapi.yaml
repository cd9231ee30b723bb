# The server merges this into Allot's own document, so it can refer to that document's components.
tags:
  - {name: Shop, description: 'The reference module: orders, and figures about them.'}

paths:
  /orders:
    get:
      operationId: listOrders
      summary: List orders
      tags: [Shop]
      description: Newest first.
      x-permission: orders.view
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {name: status, in: query, schema: {$ref: '#/components/schemas/OrderStatus'}}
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
                required: [orders, meta]
                properties:
                  orders: {type: array, items: {$ref: '#/components/schemas/Order'}}
                  meta: {$ref: '#/components/schemas/Meta'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    post:
      operationId: createOrder
      summary: Create an order
      tags: [Shop]
      x-permission: orders.create
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [customer_name, total_cents]
              properties:
                customer_name: {type: string, maxLength: 255}
                total_cents: {type: integer, minimum: 0, maximum: 9007199254740991}
      responses:
        '201': {$ref: '#/components/responses/Order'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /orders/{id}:
    get:
      operationId: showOrder
      summary: Read an order
      tags: [Shop]
      x-permission: orders.view
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Order'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    patch:
      operationId: updateOrder
      summary: Change an order
      tags: [Shop]
      x-permission: orders.edit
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
                customer_name: {type: string, maxLength: 255}
                total_cents: {type: integer, minimum: 0, maximum: 9007199254740991}
                status: {$ref: '#/components/schemas/OrderStatus'}
      responses:
        '200': {$ref: '#/components/responses/Order'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}
    delete:
      operationId: deleteOrder
      summary: Delete an order
      tags: [Shop]
      x-permission: orders.delete
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/ID'}
      responses:
        '200': {$ref: '#/components/responses/Message'}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /dashboard:
    get:
      operationId: showDashboard
      summary: Count orders by status
      tags: [Shop]
      description: Paid and shipped orders count as revenue.
      x-permission: dashboard.view
      parameters: [{$ref: '#/components/parameters/Tenant'}]
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [counts, total, revenue_cents]
                properties:
                  counts:
                    type: object
                    additionalProperties: false
                    required: [pending, paid, shipped, cancelled]
                    properties:
                      pending: {type: integer}
                      paid: {type: integer}
                      shipped: {type: integer}
                      cancelled: {type: integer}
                  total: {type: integer}
                  revenue_cents: {type: integer}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

  /dashboard/analytics:
    get:
      operationId: showAnalytics
      summary: Read revenue by day
      tags: [Shop]
      description: Every day is present, in UTC. Paid and shipped orders count.
      x-permission: dashboard.view_analytics
      parameters:
        - {$ref: '#/components/parameters/Tenant'}
        - {$ref: '#/components/parameters/Days'}
      responses:
        '200':
          description: OK.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [revenue]
                properties:
                  revenue:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [date, total_cents, orders]
                      properties:
                        date: {type: string, format: date}
                        total_cents: {type: integer}
                        orders: {type: integer}
        4XX: {$ref: '#/components/responses/Refused'}
        5XX: {$ref: '#/components/responses/Failed'}

components:
  responses:
    Order:
      description: The order.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [order]
            properties:
              order: {$ref: '#/components/schemas/Order'}

  schemas:
    OrderStatus: {type: string, enum: [pending, paid, shipped, cancelled]}
    Order:
      type: object
      additionalProperties: false
      required: [id, customer_name, total_cents, status, created_by, created_at]
      properties:
        id: {type: integer}
        customer_name: {type: string}
        total_cents: {type: integer}
        status: {$ref: '#/components/schemas/OrderStatus'}
        created_by: {type: [integer, 'null']}
        created_at: {type: string, format: date-time}
