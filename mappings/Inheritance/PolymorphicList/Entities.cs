namespace Catalogue.Inheritance.PolymorphicList;

public abstract class Payment
{
    public virtual int Id { get; set; }

    public virtual decimal Amount { get; set; }
}

public class CardPayment : Payment
{
    public virtual string LastDigits { get; set; } = "";
}

public class Transfer : Payment
{
    public virtual string Iban { get; set; } = "";
}

public class InstantTransfer : Transfer
{
    public virtual int Seconds { get; set; }
}
