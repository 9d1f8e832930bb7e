import generated.*;
import java.net.URL;
import javax.xml.ws.Holder;
import javax.xml.ws.soap.SOAPFaultException;

public class ReadArchive {
  public static void main(String[] arguments) throws Exception {
    var service = new Archive(new URL(arguments[0]));
    var files = service.getFiles();
    for (var id : new String[] {"given", "sample"}) {
      var title = new Holder<String>();
      var scan = new Holder<byte[]>();
      files.fetch(id, title, scan);
      System.out.println("MIME " + id + ": " + new String(scan.value));
      System.out.println("swaRef " + id + ": " + new String(files.link(id).getFile().getInputStream().readAllBytes()));
    }
    for (var port : new Shelves[] {service.getShelves(), service.getShelves12()}) {
      var total = new Holder<Integer>();
      var quota = new Holder<Quota>();
      port.count("open", total, quota);
      System.out.println("total " + total.value + ", header " + quota.value.getLeft());
      try {
        port.count("locked", total, quota);
      } catch (SOAPFaultException exception) {
        var fault = exception.getFault();
        var isSoap12 = fault.getNamespaceURI().contains("2003");
        System.out.println("fault " + (isSoap12 ? fault.getFaultSubcodes().next() : fault.getFaultCodeAsQName()));
      }
    }
  }
}
