openapi: 3.0.3
info: { title: Orders, version: "1.0", description: A fulfilment partner's API. }
servers:
  - url: https://partner.example.com/v1
paths:
  /orders:
    get:
      operationId: listOrders
      parameters:
        - { name: status, in: query, schema: { $ref: "#/components/schemas/Status" } }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 100 } }
      responses:
        "200":
          description: The orders
          content:
            application/json:
              schema: { type: array, items: { $ref: "#/components/schemas/Order" } }
    post:
      operationId: createOrder
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Order" }
      responses:
        "201": { $ref: "#/components/responses/Order" }
  /orders/{id}:
    get:
      operationId: getOrder
      parameters:
        - { name: id, in: path, required: true, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Order" }
        "404":
          description: No such order
          content:
            application/json:
              schema: { type: object, required: [message], properties: { message: { type: string } } }
              example: { message: No such order }
components:
  responses:
    Order:
      description: The order
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Order" }
        application/xml:
          schema: { $ref: "#/components/schemas/Order" }
  schemas:
    Status: { type: string, enum: [open, shipped, cancelled] }
    Order:
      type: object
      required: [id, sku, quantity]
      properties:
        id: { type: string, readOnly: true }
        sku: { type: string, example: MUG-01 }
        quantity: { type: integer, minimum: 1 }
        status: { $ref: "#/components/schemas/Status" }
        email: { type: string, format: email }
