namespace Catalogue.Identity.DerivedIdentity;

public class Machine
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual IList<MachineLine> Lines { get; protected set; } = [];
}

public sealed record LineKey(Machine Machine, int Index);

public class MachineLine
{
    public virtual LineKey Id { get; set; } = null!;

    public virtual string Name { get; set; } = "";
}

public class ReportDetails
{
    public virtual LineKey Id { get; protected set; } = null!;

    public virtual MachineLine Line { get; set; } = null!;

    public virtual string Text { get; set; } = "";
}
