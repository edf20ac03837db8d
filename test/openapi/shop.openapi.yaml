openapi: 3.0.3
info: { title: Shop, version: '1' }
servers:
  - url: https://shop.example.com/v1
paths:
  /items:
    get:
      operationId: listItems
      summary: List the café’s items
      tags: [items]
      parameters:
        - { name: limit, in: query, schema: { type: integer, minimum: 0, exclusiveMinimum: true } }
        - { name: tags, in: query, explode: false, schema: { type: array, items: { type: string } } }
        - { name: 'page[size]', in: query, schema: { type: integer } }
    post:
      operationId: createItem
      tags: [items]
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/Item' }
  /items/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string } }
    get:
      operationId: getItem
      parameters:
        - { name: id, in: header, schema: { type: string } }
        - { name: session, in: cookie, schema: { type: string } }
    put:
      operationId: replaceItem
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { id: { type: integer } } }
    delete:
      description: |
        Removes an item.
        It cannot be undone.
components:
  schemas:
    Item:
      type: object
      required: [id, name]
      properties:
        id: { type: integer, readOnly: true }
        name: { type: string, example: Tea }
        stock: { type: integer, format: int64, nullable: true }
        args: { type: array, minItems: 1 }
        parts: { type: array, items: { $ref: '#/components/schemas/Item' } }
