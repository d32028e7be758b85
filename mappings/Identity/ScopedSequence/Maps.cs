using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.ScopedSequence;

public sealed class VoucherMap : ClassMap<Voucher>
{
    public VoucherMap()
    {
        Id(x => x.Id);
        Map(x => x.Branch).Not.Nullable();
        this.ScopedSequence(x => x.Number, scope: x => x.Branch, blockSize: 10);
    }
}
