<PlaceOrderResponse xmlns="urn:example:quotes">
  <orderId>70001</orderId>
  <status>ACCEPTED</status>
</PlaceOrderResponse>
