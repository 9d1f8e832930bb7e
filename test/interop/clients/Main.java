import generated.*;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.URL;
import javax.xml.ws.soap.MTOMFeature;

public class Main {
  public static void main(String[] arguments) throws Exception {
    var service = new QuoteService(new URL(arguments[0]));
    var request = new GetQuote();
    for (var port : new Quotes[] {service.getQuotesSoap(), service.getQuotesSoap12()}) {
      request.setSymbol("ACME");
      System.out.println(port.getQuote(request).getPrice());
      try {
        request.setSymbol("GONE");
        port.getQuote(request);
      } catch (UnknownSymbol_Exception fault) {
        System.out.println(fault.getMessage() + " " + fault.getFaultInfo().getSymbol());
      }
    }
    var port = service.getQuotesSoap(new MTOMFeature());
    var order = new PlaceOrder();
    order.setOrderRef("A-1");
    order.setSymbol("ACME");
    order.setSide(Side.BUY);
    order.setQuantity(BigInteger.valueOf(5));
    System.out.println(new String(port.placeOrder(order).getContractNote()));
    var watch = new WatchPrice();
    watch.setSymbol("ACME");
    watch.setAbove(BigDecimal.ONE);
    port.watchPrice(watch);
  }
}
