using System;
using System.ServiceModel;
using System.ServiceModel.Channels;
using System.Text;

[MessageContract(WrapperName = "Download", WrapperNamespace = "urn:t")]
public class Request {}

[MessageContract(WrapperName = "Download", WrapperNamespace = "urn:t")]
public class Reply {
  [MessageBodyMember(Namespace = "urn:t")] public byte[] content;
}

[ServiceContract(Namespace = "urn:t")]
public interface IFiles {
  [OperationContract(Action = "urn:echo", ReplyAction = "*")] Reply Download(Request request);
}

public static class ReadMtom {
  public static void Main(string[] arguments) {
    foreach (var version in new[] {MessageVersion.Soap11, MessageVersion.Soap12WSAddressing10}) {
      var binding = new CustomBinding(
          new MtomMessageEncodingBindingElement(version, Encoding.UTF8),
          new HttpTransportBindingElement {UseDefaultWebProxy = false});
      var files = new ChannelFactory<IFiles>(binding, new EndpointAddress(arguments[0])).CreateChannel();
      Console.WriteLine(Convert.ToBase64String(files.Download(new Request()).content));
    }
  }
}
