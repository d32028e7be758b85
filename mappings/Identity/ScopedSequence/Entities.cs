namespace Catalogue.Identity.ScopedSequence;

public class Voucher
{
    public virtual long Id { get; set; }

    public virtual string Branch { get; set; } = "";

    public virtual int Number { get; set; }
}
