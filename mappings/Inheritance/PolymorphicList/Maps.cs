using FluentNHibernate.Mapping;

namespace Catalogue.Inheritance.PolymorphicList;

public sealed class PaymentMap : ClassMap<Payment>
{
    public PaymentMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Amount);
    }
}

public sealed class CardPaymentMap : SubclassMap<CardPayment>
{
    public CardPaymentMap()
    {
        KeyColumn("Id");
        Map(x => x.LastDigits);
    }
}

public sealed class TransferMap : SubclassMap<Transfer>
{
    public TransferMap()
    {
        KeyColumn("Id");
        Map(x => x.Iban);
    }
}

public sealed class InstantTransferMap : SubclassMap<InstantTransfer>
{
    public InstantTransferMap()
    {
        KeyColumn("Id");
        Map(x => x.Seconds);
    }
}
